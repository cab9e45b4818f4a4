//! The exact size of a shared normal form, with a few big-integer operations for each node.
//!
//! Every token takes two bits, and a variable takes its index besides. An index is the variable's
//! depth less its binder's. So it is enough to know, for each node, how often it occurs in the
//! written-out term and the sum of the depths at which it does. Both flow down from the root.

use num_bigint::BigUint;

use super::shared::BYTES_PER_NODE;
use super::{SharedForm, SharedNode};
use crate::error::Result;
use crate::machine::{Host, Machine};

#[derive(Clone, Default)]
struct Occurrences {
    count: BigUint,
    depths: BigUint,
}

impl Occurrences {
    fn add(&mut self, other: &Self) {
        self.count += &other.count;
        self.depths += &other.depths;
    }
}

impl SharedForm {
    /// The first free variable's text, if there is one.
    pub fn free_variable(&self) -> Option<u32> {
        self.nodes.iter().find_map(|node| match node {
            SharedNode::Free(name) => Some(*name),
            _ => None,
        })
    }

    /// The length in binary lambda calculus. The work counts towards the machine's limits.
    pub fn bits(&self, machine: &mut Machine, host: &mut impl Host) -> Result<BigUint> {
        let mut occurrences = vec![Occurrences::default(); self.nodes.len()];
        // For each variable, the occurrences of its lambda's body.
        let mut scopes = rustc_hash::FxHashMap::default();
        let (mut tokens, mut indices) = (BigUint::ZERO, BigUint::ZERO);
        let (mut numbers_held, mut widest) = (1, 0);
        occurrences[self.nodes.len() - 1].count = 1_u8.into();
        for (at, node) in self.nodes.iter().enumerate().rev() {
            let mut own = std::mem::take(&mut occurrences[at]);
            tokens += &own.count;
            widest = widest.max(own.depths.bits() as usize / 8);
            numbers_held -= usize::from(own.count != BigUint::ZERO);
            let mut pass_down = |child: u32, own: &Occurrences| {
                numbers_held += usize::from(occurrences[child as usize].count == BigUint::ZERO);
                occurrences[child as usize].add(own);
            };
            match *node {
                SharedNode::App(function, argument) => {
                    pass_down(function, &own);
                    pass_down(argument, &own);
                }
                SharedNode::Lam(variable, body) => {
                    own.depths += &own.count;
                    pass_down(body, &own);
                    scopes.insert(variable, own);
                }
                SharedNode::Var => {
                    let scope: Occurrences = scopes
                        .remove(&(at as u32))
                        .expect("a lambda comes after its variable");
                    let uses_in_body = own.count / scope.count;
                    indices += own.depths - uses_in_body * scope.depths;
                }
                SharedNode::Free(_) => {}
            }
            machine.charge(
                BYTES_PER_NODE * self.nodes.len() + 2 * widest * (numbers_held + scopes.len()),
            );
            machine.step(host)?;
        }
        Ok(tokens * 2_u8 + indices)
    }
}
