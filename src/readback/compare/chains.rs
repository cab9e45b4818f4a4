//! Chains: one variable applied many times over, as in a numeral. Two routes to a numeral seldom cut
//! it into the same contexts, so chains are compared by their lengths.

use num_bigint::BigUint;

use super::pair::{Pair, TermHead};
use crate::error::Result;
use crate::machine::{Host, ValueHead};
use crate::term::ContextId;

impl<H: Host> Pair<'_, '_, H> {
    /// If one side begins with a chain, its variable, and the context if it is one.
    fn chain_of(&mut self, side: usize) -> Result<Option<(ValueHead, Option<ContextId>)>> {
        Ok(match self.head(side)? {
            (TermHead::Call(variable @ (ValueHead::Variable(_) | ValueHead::Free(_)), 1), _) => {
                Some((variable, None))
            }
            (
                TermHead::Call(ValueHead::Context(id), 2),
                Some(variable @ (ValueHead::Variable(_) | ValueHead::Free(_))),
            ) => self
                .machine
                .contexts()
                .get(id)
                .chain
                .as_ref()
                .map(|_| (variable, Some(id))),
            _ => None,
        })
    }

    /// The variable, if both sides begin with a chain of the same one.
    pub fn common_chain(&mut self) -> Result<Option<ValueHead>> {
        let [first, second] = [self.chain_of(0)?, self.chain_of(1)?].map(|chain| Some(chain?.0));
        Ok(first.filter(|_| first == second))
    }

    /// Takes as many calls of the variable off both sides as it can count, and returns how many those are.
    pub fn pass_chains(&mut self, variable: ValueHead) -> Result<BigUint> {
        // Each side is at the start of a piece. The piece that ends first is passed, so they overlap.
        let mut passed = [BigUint::ZERO, BigUint::ZERO];
        loop {
            let pieces = [self.piece(0, variable)?, self.piece(1, variable)?];
            let ends = match pieces {
                [Some(first), Some(second)] => [&passed[0] + first, &passed[1] + second],
                _ => break,
            };
            for side in [0, 1]
                .into_iter()
                .filter(|side| ends[*side] <= ends[1 - side])
            {
                self.pass_piece(side)?;
                passed[side].clone_from(&ends[side]);
            }
            if ends[0] == ends[1] {
                break;
            }
        }
        // One chain has ended inside a piece of the other, which is taken apart as far as that.
        let side = usize::from(passed[1] < passed[0]);
        while passed[side] < passed[1 - side] {
            let length = self.piece(side, variable)?.expect("the piece goes on");
            if &passed[side] + &length <= passed[1 - side] {
                self.pass_piece(side)?;
                passed[side] += length;
            } else {
                self.expand(side)?;
            }
        }
        Ok(std::mem::take(&mut passed[0]))
    }

    /// How many calls of the variable a side begins with, in one piece.
    fn piece(&mut self, side: usize, variable: ValueHead) -> Result<Option<BigUint>> {
        loop {
            match self.chain_of(side)? {
                Some((found, None)) if found == variable => return Ok(Some(1_u8.into())),
                Some((found, Some(id))) if found == variable => {
                    return Ok(self.machine.contexts().get(id).chain.clone());
                }
                _ if matches!(self.head(side)?.0, TermHead::Call(ValueHead::Context(_), _)) => {
                    self.expand(side)?
                }
                _ => return Ok(None),
            }
        }
    }

    fn pass_piece(&mut self, side: usize) -> Result<()> {
        self.machine.raise(side);
        if let (ValueHead::Context(_), _) = self.machine.unwind(self.host)? {
            // It has its mark and its variable over the rest.
            self.machine.discard_many(2);
        }
        self.machine.raise(side);
        Ok(())
    }
}
