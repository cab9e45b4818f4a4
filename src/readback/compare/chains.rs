//! Compares chains, such as the `f (f (f …))` of a numeral, by their lengths.
//!
//! Two programs that compute the same numeral seldom split it into the same contexts, so comparing context
//! with context would fail. Instead, each side's chain is taken as a row of *pieces*, where a piece is either
//! a single call or a context that is a chain of known length. The lengths are added up until both sides end
//! a piece at the same point.
//!
//! ```text
//! first term     f⁴ (f⁴ (f⁴ x))       pieces of 4, 4 and 4 calls
//! second term    f⁶ (f⁶ y)            pieces of 6 and 6 calls
//! result         12 calls are skipped, and x is compared with y
//! ```

use num_bigint::BigUint;

use super::pair::{Pair, TermHead};
use crate::error::Result;
use crate::machine::{Host, ValueHead};
use crate::term::ContextId;

impl<H: Host> Pair<'_, '_, H> {
    /// If the value on `side` starts with a chain `f (…)`, returns the variable `f`. If the start is a whole
    /// context of such calls, and not a single call, it also returns that context.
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

    /// If both values start with a chain of calls of the same variable, returns that variable.
    pub fn common_chain(&mut self) -> Result<Option<ValueHead>> {
        let [first, second] = [self.chain_of(0)?, self.chain_of(1)?].map(|chain| Some(chain?.0));
        Ok(first.filter(|_| first == second))
    }

    /// Removes the same number of calls of `variable` from the start of both values, and returns that number.
    /// It stops when both values are at the end of a context or single call, or when one chain ends.
    pub fn pass_chains(&mut self, variable: ValueHead) -> Result<BigUint> {
        // `passed` counts the calls removed from each side. Each side starts with a piece: one call, or a
        // context of many calls. Each round removes the piece that ends sooner, so the two current pieces
        // always overlap.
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
        // If the counts differ, one chain has ended in the middle of a context of the other chain. Expand
        // that context into smaller ones, until the same number of calls has been removed from both sides.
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

    /// Returns the number of calls of `variable` in the first piece of the value on `side`: 1 for a single
    /// call, or the length of a chain context. Any other context is expanded first. Returns `None` if no such
    /// call comes next.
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
            // `unwind` left the context's mark on top, then the chain's variable, then the rest of the term.
            // Keep only the rest.
            self.machine.discard_many(2);
        }
        self.machine.raise(side);
        Ok(())
    }
}
