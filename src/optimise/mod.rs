//! The optimiser: β-steps that are known to pay, in near-linear time.
//!
//! [`unabstract`] turns birds into lambdas, and [`repeats`] shortens a large term. [`simplify`] then
//! works in a bounded number of passes. None takes an η step, so the normal form stays as it was,
//! and none moves a computation under a lambda, so no work is repeated. [`arity`] finds the calls
//! that are no computation. [`saturation`] finds the lambdas that are called only once by looking at
//! their calls, and [`once`] by following their closures. With those, moving is safe. [`recursion`]
//! finds fixed points, and [`knots`] keeps them from costing space.

mod arity;
mod contract;
mod flock;
mod knots;
mod once;
mod recursion;
mod repeats;
mod saturation;
mod simplify;
mod trial;
mod tuning;
mod unabstract;
mod usage;

use std::borrow::Borrow;

use bumpalo::Bump;

use crate::ir::Graph;
use crate::term::{Combinator, Term, Token};
use simplify::Copying;
use tuning::{
    ANALYSIS_ROUNDS, COPIED_LAMBDA_NODES, COPYING_PASSES, LARGE_TERM_TOKENS, MAX_COPIED_NODES,
    MAX_FLOW_WORK, MAX_PASSES, SPARE_COPIED_NODES, SPARE_WORK_NODES,
};
use unabstract::Unabstracted;

/// The tokens must have no [`Token::Numeral`].
pub fn optimise(tokens: &[Token]) -> Graph {
    if has_birds(tokens) {
        optimise_birds(unabstract::unabstract(tokens))
    } else if tokens.len() >= LARGE_TERM_TOKENS {
        optimise_graph(repeats::name_repeats(tokens.iter().rev().copied()))
    } else {
        optimise_graph(Graph::from_tokens(tokens))
    }
}

/// The same for the birds of a Birb program.
pub fn optimise_flock(birds: &[Combinator]) -> Graph {
    optimise_birds(unabstract::unabstract_flock(birds))
}

fn optimise_birds(
    Unabstracted {
        mut graph,
        has_birds,
    }: Unabstracted,
) -> Graph {
    // No transpiler wrote such a flock, so it has no functions or data to find.
    if has_birds {
        return graph;
    }
    if graph.bodies.len() + 2 * graph.applications.len() >= LARGE_TERM_TOKENS {
        graph = repeats::name_repeats(graph.reversed_tokens());
    }
    optimise_with(graph, true)
}

/// The graph must have no birds either, or they stay as they are.
pub fn optimise_graph(graph: Graph) -> Graph {
    optimise_with(graph, false)
}

/// Calls that a transpiler `has_lifted` go back first, since they hide constructors from the other
/// analyses. In other terms, what is shared was meant to be.
fn optimise_with(graph: Graph, has_lifted: bool) -> Graph {
    let mut optimiser = Optimiser::new(graph, COPIED_LAMBDA_NODES);
    let mut is_settled = optimiser.simplify();
    let (mut flow_work, mut has_sunk) = (if has_lifted { MAX_FLOW_WORK } else { 0 }, false);
    for _ in 0..ANALYSIS_ROUNDS {
        optimiser.arena.reset();
        has_sunk = is_settled
            && !has_sunk
            && once::sink_computations(&mut optimiser.graph, &mut flow_work, &optimiser.arena);
        if !has_sunk && !optimiser.analyse(is_settled) {
            break;
        }
        is_settled = optimiser.simplify();
        if optimiser.work == 0 {
            break;
        }
    }
    knots::delay_knots(&mut optimiser.graph);
    optimiser.graph
}

/// Simplifies without ever copying, so that the term only gets smaller. A term that is given away is
/// dropped early, since its tokens take as much memory as all the rest.
pub fn shrink(term: impl Borrow<Term>) -> Graph {
    let tokens = &term.borrow().tokens;
    let graph = if has_birds(tokens) {
        unabstract::unabstract(tokens).graph
    } else {
        Graph::from_tokens(tokens)
    };
    drop(term);
    let mut optimiser = Optimiser::new(graph, 0);
    optimiser.simplify();
    optimiser.graph
}

fn has_birds(tokens: &[Token]) -> bool {
    tokens
        .iter()
        .any(|token| matches!(token, Token::Combinator(_)))
}

struct Optimiser {
    graph: Graph,
    /// The graph before the last pass, whose memory the next pass writes to.
    spare: Graph,
    /// For the tables of one pass.
    arena: Bump,
    /// How many more nodes may be written, which keeps the time linear.
    work: usize,
    copying: Copying,
}

impl Optimiser {
    fn new(graph: Graph, largest: usize) -> Self {
        let total = (graph.size() + SPARE_COPIED_NODES).min(MAX_COPIED_NODES);
        Self {
            work: 2 * graph.size() + SPARE_WORK_NODES,
            copying: Copying { largest, total },
            graph,
            spare: Graph::default(),
            arena: Bump::new(),
        }
    }

    /// Runs the simplifier, and returns whether it ran out of things to do.
    fn simplify(&mut self) -> bool {
        for pass in 0..MAX_PASSES {
            let mut none = Copying {
                largest: 0,
                total: 0,
            };
            let copying = if pass < COPYING_PASSES {
                &mut self.copying
            } else {
                &mut none
            };
            self.arena.reset();
            std::mem::swap(&mut self.graph, &mut self.spare);
            let changed = simplify::pass(&mut self.spare, &mut self.graph, copying, &self.arena);
            self.work = self.work.saturating_sub(self.graph.size());
            if !changed || self.work == 0 {
                return !changed;
            }
        }
        false
    }

    /// Returns whether there is more to simplify.
    fn analyse(&mut self, is_settled: bool) -> bool {
        self.arena.reset();
        let (graph, arena) = (&mut self.graph, &self.arena);
        // These two count on there being no dead code left. Both must run, so that is no `||`.
        let moved = is_settled
            && saturation::join_lambdas(graph, arena)
                | arity::expand_partial_applications(graph, arena);
        recursion::expose_recursion(graph, arena) || moved
    }
}
