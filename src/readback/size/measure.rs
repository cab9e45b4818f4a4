//! Computes the exact size of a shared normal form by dynamic programming over its graph, with a few
//! big-integer operations for each node.
//!
//! In BLC every token takes two bits, and a variable takes as many more bits as its de Bruijn index. The
//! index is the variable's depth minus the depth of its lambda's body. So two numbers for each node are
//! enough: how often the node occurs in the written-out term, and the sum of the depths of those occurrences.
//!
//! ```text
//! \f.let t = \x.f x in f t t      t occurs twice, so the written-out term has 12 tokens
//! f occurs at depths 1, 2, 2      the body of \f has depth 1, so the indices of f add up to 5 - 3 = 2
//! x occurs at depths 2, 2         the body of \x has depth 2, so the indices of x add up to 0
//! size                            2 × 12 + 2 = 26 bits
//! ```
//!
//! Both numbers are passed from the root down to the leaves. A context is not written out: its
//! [summary](super::summary) says how to pass the numbers on to the terms in its holes.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::amount::{Amount, Logarithm, OccurrenceDepths};
use super::bits::{Bits, Magnitude};
use super::summary::Summaries;
use crate::error::Result;
use crate::machine::{Host, Machine};
use crate::readback::sharing::SharedForm;
use crate::readback::tuning::{SCRATCH_NUMBERS, TABLE_BYTES_PER_NODE};
use crate::term::{ContextId, SharedNode};

const _: () = assert!(size_of::<OccurrenceDepths<BigUint>>() <= TABLE_BYTES_PER_NODE);

/// For each node, the occurrences that its parents have passed down to it so far. `bytes` is the memory that
/// those numbers use.
struct OccurrenceCounts<N> {
    occurrences: Vec<OccurrenceDepths<N>>,
    bytes: usize,
}

impl<N: Amount> OccurrenceCounts<N> {
    fn pass(&mut self, child: u32, more: &OccurrenceDepths<N>) {
        let occurrences = &mut self.occurrences[child as usize];
        self.bytes -= occurrences.bytes();
        occurrences.add(more);
        self.bytes += occurrences.bytes();
    }
}

impl SharedForm {
    /// Returns the length of the normal form in BLC. If the form has contexts and the length is estimated at
    /// over 2^`max_power`, it returns only a lower bound. The work counts towards the machine's limits.
    pub fn bits(
        &self,
        max_power: u32,
        machine: &mut Machine,
        host: &mut impl Host,
    ) -> Result<Bits> {
        let mut largest = 0;
        if self.contexts.count() > 0 {
            let estimate: Logarithm = self.measure(0, machine, host)?;
            if estimate.0 > max_power.into() {
                return Ok(Bits::over(Magnitude::power_of_two(estimate.0)));
            }
            largest = estimate.0 as usize / 8;
        }
        self.measure(largest, machine, host).map(Bits::Exact)
    }

    /// If `node` is a context with all its holes filled, returns that context.
    pub(super) fn instance(&self, node: SharedNode) -> Option<ContextId> {
        let (id, filled) = self.filling(node)?;
        (filled == self.contexts.get(id).holes()).then_some(id)
    }

    /// Computes the size in the number type `N`. `largest` estimates the bytes of the largest number that the
    /// contexts will produce, and is used to charge for temporary numbers in advance.
    fn measure<N: Amount>(
        &self,
        largest: usize,
        machine: &mut Machine,
        host: &mut impl Host,
    ) -> Result<N> {
        let instances = self.nodes.iter().filter_map(|node| self.instance(*node));
        let mut summaries = Summaries::<N>::new(&self.contexts, instances);
        let mut flow = OccurrenceCounts {
            occurrences: vec![OccurrenceDepths::default(); self.nodes.len()],
            bytes: 0,
        };
        // Maps each variable's node to the occurrences of its lambda's body.
        let mut scopes: FxHashMap<u32, OccurrenceDepths<N>> = FxHashMap::default();
        let (mut tokens, mut indices) = (N::default(), N::default());
        let (mut charge, mut work) = (machine.account().empty_charge(), 0);
        flow.pass(self.nodes.len() as u32 - 1, &OccurrenceDepths::once());
        for (at, &node) in self.nodes.iter().enumerate().rev() {
            let mut own = std::mem::take(&mut flow.occurrences[at]);
            let own_bytes = own.bytes();
            flow.bytes -= own_bytes;
            let scratch = SCRATCH_NUMBERS * largest.max(own_bytes);
            let held =
                flow.bytes + 3 * size_of::<(u32, OccurrenceDepths<N>)>() * scopes.len() + scratch;
            let mut pause = |summary_bytes: usize, words: usize| {
                charge.raise_to(held + summary_bytes)?;
                machine.owe(words);
                machine.step(host)
            };
            pause(summaries.bytes, std::mem::take(&mut work) + own_bytes / 2)?;
            if let Some(id) = self.instance(node) {
                let summary = summaries.prepare(id, pause)?;
                tokens.add(&summary.tokens.times(&own.count, &mut work));
                indices.add(&summary.indices.times(&own.count, &mut work));
                let holes = (0..self.contexts.get(id).holes()).rev();
                for (hole, filler) in holes.zip(self.fillers(node)) {
                    flow.pass(filler, &summary.hole(hole).within(&own, &mut work));
                }
                summaries.release(id);
                continue;
            }
            tokens.add(&own.count);
            match node {
                SharedNode::App(function, argument) => {
                    flow.pass(function, &own);
                    flow.pass(argument, &own);
                }
                SharedNode::Lam(variable, body) => {
                    own.go_under_lambda();
                    flow.pass(body, &own);
                    flow.bytes += own.bytes();
                    scopes.insert(variable, own);
                }
                SharedNode::Var => {
                    let scope = scopes.remove(&(at as u32));
                    let scope = scope.expect("a lambda comes after its variable");
                    flow.bytes -= scope.bytes();
                    indices.add(&N::indices(own, scope, &mut work));
                }
                SharedNode::Free(_) | SharedNode::Context(_) | SharedNode::Fill(..) => {}
            }
        }
        indices.add(&tokens);
        indices.add(&tokens);
        Ok(indices)
    }
}
