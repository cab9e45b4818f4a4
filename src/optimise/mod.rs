//! The optimiser: β-steps that are known to pay, in near-linear time.
//!
//! [`unabstract`] turns birds into lambdas, and [`repeats`] shortens a large term. [`integers`] finds
//! the primitives. [`simplify`] then
//! works in a bounded number of passes, between which three analyses give it more to do: [`arity`] finds the
//! calls that are no work, [`once`] finds the lambdas that are called at most once, and [`recursion`] finds
//! fixed points. At last [`knots`] decides which recursive values become cycles.
//!
//! No pass takes an η step, so the normal form stays as it was. [`sharing`] defines the two kinds of harm
//! that a pass could do, and the header of each pass says why that pass does neither.

mod arity;
mod contract;
mod flock;
mod integers;
mod knots;
mod once;
mod recursion;
mod repeats;
mod sharing;
mod simplify;
mod tuning;
mod unabstract;

use std::borrow::Borrow;

use bumpalo::Bump;

use crate::error::Result;
use crate::ir::Graph;
use crate::switches::{Switch, Switches};
use crate::term::{Combinator, Term, Token};
pub use sharing::may_repeat;
use tuning::{
    ANALYSIS_ROUNDS, COPYING_PASSES, LARGE_TERM_TOKENS, MAX_FLOW_WORK, MAX_PASSES,
    SPARE_COPIED_NODES, SPARE_NODES,
};
use unabstract::Unabstracted;

/// The tokens must have no [`Token::Numeral`].
pub fn optimise(tokens: &[Token], switches: Switches) -> Result<Graph> {
    if has_birds(tokens) && switches.has(Switch::Unabstract) {
        optimise_birds(unabstract::unabstract(tokens)?, switches)
    } else if tokens.len() >= LARGE_TERM_TOKENS && switches.has(Switch::Repeats) {
        let graph = repeats::name_repeats(tokens.iter().rev().copied())?;
        optimise_graph(graph, switches)
    } else {
        optimise_graph(Graph::from_tokens(tokens), switches)
    }
}

/// The same for the birds of a Birb program.
pub fn optimise_flock(birds: &[Combinator], switches: Switches) -> Result<Graph> {
    optimise_birds(unabstract::unabstract_flock(birds)?, switches)
}

fn optimise_birds(unabstracted: Unabstracted, switches: Switches) -> Result<Graph> {
    let mut graph = unabstracted.graph;
    // No transpiler wrote such a flock, so it has no functions or data to find.
    if unabstracted.has_birds {
        return Ok(graph);
    }
    let tokens = graph.bodies.len() + 2 * graph.applications.len();
    if tokens >= LARGE_TERM_TOKENS && switches.has(Switch::Repeats) {
        graph = repeats::name_repeats(graph.reversed_tokens())?;
    }
    optimise_with(graph, switches, switches.has(Switch::Once))
}

/// Any birds in the graph stay as they are.
pub fn optimise_graph(graph: Graph, switches: Switches) -> Result<Graph> {
    optimise_with(graph, switches, false)
}

/// Calls that a transpiler `has_lifted` go back first, since they hide constructors from the other
/// analyses. In other terms, what is shared was meant to be.
fn optimise_with(graph: Graph, switches: Switches, has_lifted: bool) -> Result<Graph> {
    let is_wanted = switches.has(Switch::Primitives) && integers::has_end_constructors(&graph);
    let original = is_wanted.then(|| graph.clone());
    let mut optimiser = Optimiser::new(graph, switches);
    let mut is_settled = optimiser.simplify()?;
    // Only now are the other constructors plain to see, and by now the definitions have been broken up.
    if let Some(original) = original.filter(|_| integers::has_all_constructors(&optimiser.graph))
        && let Some(graph) = with_primitives(original)?
    {
        optimiser = Optimiser::new(graph, switches);
        is_settled = optimiser.simplify()?;
    }
    let (mut flow_work, mut has_sunk) = (if has_lifted { MAX_FLOW_WORK } else { 0 }, false);
    for _ in 0..ANALYSIS_ROUNDS {
        optimiser.arena.reset();
        has_sunk = is_settled
            && !has_sunk
            && once::sink_computations(&mut optimiser.graph, &mut flow_work, &optimiser.arena);
        if !has_sunk && !optimiser.analyse(is_settled) {
            break;
        }
        is_settled = optimiser.simplify()?;
        if optimiser.work == 0 {
            break;
        }
    }
    if optimiser.graph.has_primitives {
        if integers::decide_signs(&mut optimiser.graph) {
            optimiser.simplify()?;
        }
        integers::join_primitives(&mut optimiser.graph);
    }
    knots::unfold_knots(&mut optimiser.graph, switches.has(Switch::Knots));
    Ok(optimiser.graph)
}

/// The graph with its primitives, if it has any. They are looked for once the recursions are plain, and
/// before any other copying, which would break the definitions up.
fn with_primitives(graph: Graph) -> Result<Option<Graph>> {
    let mut optimiser = Optimiser::new(graph, Switches::without(&[Switch::Copying]));
    optimiser.simplify()?;
    if optimiser.analyse(false) {
        optimiser.simplify()?;
    }
    if integers::inline_fixed_points(&mut optimiser.graph) {
        optimiser.simplify()?;
    }
    let mut graph = optimiser.graph;
    graph.has_primitives = integers::find_primitives(&mut graph)?;
    Ok(graph.has_primitives.then_some(graph))
}

/// Simplifies without ever copying, so that the term only gets smaller. A term that is given away is
/// dropped early, since its tokens take as much memory as all the rest.
pub fn shrink(term: impl Borrow<Term>) -> Result<Graph> {
    let tokens = &term.borrow().tokens;
    let graph = if has_birds(tokens) {
        unabstract::unabstract(tokens)?.graph
    } else {
        Graph::from_tokens(tokens)
    };
    drop(term);
    let mut optimiser = Optimiser::new(graph, Switches::without(&[Switch::Copying]));
    optimiser.simplify()?;
    Ok(optimiser.graph)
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
    /// The size up to which copies may let the graph grow.
    max_size: usize,
    switches: Switches,
}

impl Optimiser {
    fn new(graph: Graph, switches: Switches) -> Self {
        Self {
            work: 2 * graph.size() + SPARE_NODES,
            max_size: 2 * graph.size() + SPARE_COPIED_NODES,
            graph,
            spare: Graph::default(),
            arena: Bump::new(),
            switches,
        }
    }

    /// Runs the simplifier, and returns whether it ran out of things to do.
    fn simplify(&mut self) -> Result<bool> {
        if !self.switches.has(Switch::Simplify) {
            return Ok(true);
        }
        for pass in 0..MAX_PASSES {
            // Most copies shrink at once, so each pass gets all the room that is left.
            let may_copy = pass < COPYING_PASSES && self.switches.has(Switch::Copying);
            let room = self
                .max_size
                .saturating_sub(self.graph.size())
                .min(SPARE_NODES);
            let room = if may_copy { room } else { 0 };
            self.arena.reset();
            std::mem::swap(&mut self.graph, &mut self.spare);
            let changed = simplify::pass(&mut self.spare, &mut self.graph, room, &self.arena)?;
            self.work = self.work.saturating_sub(self.graph.size());
            if !changed || self.work == 0 {
                return Ok(!changed);
            }
        }
        Ok(false)
    }

    /// Returns whether there is more to simplify.
    fn analyse(&mut self, is_settled: bool) -> bool {
        self.arena.reset();
        let (graph, arena) = (&mut self.graph, &self.arena);
        let has = |switch: Switch| self.switches.has(switch);
        // Arities count on there being no dead code left.
        let moved =
            is_settled && has(Switch::Arity) && arity::expand_partial_applications(graph, arena);
        has(Switch::Recursion) && recursion::expose_recursion(graph, arena) || moved
    }
}
