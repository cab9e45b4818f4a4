//! The optimiser: β-steps that are known to pay, in near-linear time.
//!
//! [`contract`] works on birds and removes a transpiler's scaffolding. [`simplify`] then works on
//! lambdas, in a bounded number of passes. Neither takes an η step, so the normal form stays as it
//! was, and neither moves a computation under a lambda, so no work is repeated. [`arity`] finds the
//! calls that are no computation, and [`saturation`] the lambdas that are called only once; with
//! those, moving is safe.

mod arity;
mod contract;
mod saturation;
mod simplify;
mod usage;

use crate::ir::Graph;
use crate::term::Token;
use simplify::Copying;

const MAX_PASSES: usize = 16;
/// The later passes copy nothing, so that even a term with 🦜🦜 in it comes to rest.
const COPYING_PASSES: usize = 10;
const ARITY_ROUNDS: usize = 3;
/// The largest lambda to copy into a call, in nodes.
const COPY_SIZE: usize = 24;
/// Birds beyond this many stay constants, which bounds the memory that expansion takes.
const MAX_EXPANDED_BIRDS: usize = 300_000;

pub fn optimise(tokens: &[Token]) -> Graph {
    let mut graph = contract_and_expand(tokens, MAX_EXPANDED_BIRDS);
    let mut budget = Budget::for_graph(&graph, COPY_SIZE);
    let mut rounds = 0..ARITY_ROUNDS;
    // The analyses count on there being no dead code left. Both must run, so that is no `||`.
    while budget.simplify(&mut graph)
        && rounds.next().is_some()
        && saturation::join_lambdas(&mut graph) | arity::expand_partial_applications(&mut graph)
    {
    }
    graph
}

/// Simplifies without ever copying, so that the term only gets smaller.
pub fn shrink(tokens: &[Token]) -> Graph {
    let mut graph = contract_and_expand(tokens, usize::MAX);
    Budget::for_graph(&graph, 0).simplify(&mut graph);
    graph
}

/// Contracts a term, and turns up to `max_birds` of those left into lambdas.
fn contract_and_expand(tokens: &[Token], max_birds: usize) -> Graph {
    let mut graph = Graph::from_tokens(&contract::contract(tokens));
    let mut expanded = 0;
    graph.expand_birds(|_| {
        expanded += 1;
        expanded <= max_birds
    });
    graph
}

/// What keeps the optimiser's time linear, in nodes.
struct Budget {
    work: usize,
    copying: Copying,
}

impl Budget {
    fn for_graph(graph: &Graph, largest: usize) -> Self {
        let total = (graph.size() + 500).min(1_000_000);
        Self {
            work: 2 * graph.size() + 1_000_000,
            copying: Copying { largest, total },
        }
    }

    /// Runs the simplifier, and returns whether it ran out of things to do.
    fn simplify(&mut self, graph: &mut Graph) -> bool {
        for pass in 0..MAX_PASSES {
            let copying = if pass < COPYING_PASSES {
                &mut self.copying
            } else {
                &mut Copying {
                    largest: 0,
                    total: 0,
                }
            };
            let changed;
            (*graph, changed) = simplify::pass(std::mem::take(graph), copying);
            self.work = self.work.saturating_sub(graph.size());
            if !changed || self.work == 0 {
                return !changed;
            }
        }
        false
    }
}
