//! Chains: one variable applied many times over, as in a numeral. Two routes to a numeral seldom cut
//! it into the same contexts, so chains are compared by their lengths.

use num_bigint::BigUint;

use super::pair::{Head, Pair};
use crate::error::Result;
use crate::machine::{Host, Shape};
use crate::term::ContextId;

impl<H: Host> Pair<'_, '_, H> {
    /// If one side begins with a chain, its variable, and the context if it is one.
    fn chain_of(&mut self, side: usize) -> Result<Option<(Shape, Option<ContextId>)>> {
        Ok(match self.head(side)? {
            (Head::Call(variable @ (Shape::Variable(_) | Shape::Free(_)), 1), _) => {
                Some((variable, None))
            }
            (
                Head::Call(Shape::Context(id), 2),
                Some(variable @ (Shape::Variable(_) | Shape::Free(_))),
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
    pub fn common_chain(&mut self) -> Result<Option<Shape>> {
        let [first, second] = [self.chain_of(0)?, self.chain_of(1)?].map(|chain| Some(chain?.0));
        Ok(first.filter(|_| first == second))
    }

    /// Takes pieces of the chain off whichever side is behind, until they are level again or one
    /// ends. Returns how far they agree, and the heads there if one has ended.
    pub fn pass_chains(&mut self, variable: Shape) -> Result<(BigUint, Option<[Head; 2]>)> {
        let mut passed = [BigUint::ZERO, BigUint::ZERO];
        loop {
            let side = usize::from(passed[1] < passed[0]);
            match self.chain_of(side)? {
                Some((found, context)) if found == variable => {
                    passed[side] += self.pass_piece(side, context)?
                }
                _ => match self.head(side)?.0 {
                    Head::Call(Shape::Context(_), _) => {
                        self.expand(side)?;
                        continue;
                    }
                    found => {
                        let mut heads = [Head::Call(variable, 1); 2];
                        heads[side] = found;
                        return Ok((std::mem::take(&mut passed[side]), Some(heads)));
                    }
                },
            }
            if passed[0] == passed[1] {
                return Ok((std::mem::take(&mut passed[0]), None));
            }
        }
    }

    fn pass_piece(&mut self, side: usize, context: Option<ContextId>) -> Result<BigUint> {
        self.machine.raise(side);
        self.machine.unwind(self.host)?;
        // A context has its mark and its variable over the rest.
        self.machine.discard_many(context.map_or(0, |_| 2));
        self.machine.raise(side);
        let length = context.and_then(|id| self.machine.contexts().get(id).chain.clone());
        Ok(length.unwrap_or(1_u8.into()))
    }
}
