//! The optimiser: β-steps that are known to pay, in near-linear time.
//!
//! [`contract`] works on birds and removes a transpiler's scaffolding. [`simplify`] then works on
//! lambdas, in a bounded number of passes. Neither takes an η step, so the normal form stays as it
//! was, and neither moves a computation under a lambda, so no work is repeated.

mod contract;
mod simplify;
mod usage;

use crate::ir::Graph;
pub use simplify::Policy;

const MAX_PASSES: usize = 16;
/// Birds beyond this many stay constants, which bounds the memory that expansion takes.
const MAX_EXPANDED_BIRDS: usize = 400_000;

pub fn optimise(graph: Graph) -> Graph {
    simplify(
        contract_and_expand(graph, MAX_EXPANDED_BIRDS),
        Policy::FOR_SPEED,
    )
}

/// Contracts a graph fresh from tokens, and turns up to `max_birds` of those left into lambdas.
pub fn contract_and_expand(mut graph: Graph, max_birds: usize) -> Graph {
    contract::contract(&mut graph);
    let mut expanded = 0;
    graph.expand_birds(|_| {
        expanded += 1;
        expanded <= max_birds
    });
    graph
}

/// Runs the simplifier until it finds nothing to do or has used its share of work.
pub fn simplify(mut graph: Graph, policy: Policy) -> Graph {
    let mut work = 2 * graph.size() + 1_000_000;
    let mut copy_budget = (2 * graph.size() + 2_000).min(1_000_000);
    for _ in 0..MAX_PASSES {
        let changed;
        (graph, changed) = simplify::pass(graph, policy, &mut copy_budget);
        work = work.saturating_sub(graph.size());
        if !changed || work == 0 {
            break;
        }
    }
    graph
}
