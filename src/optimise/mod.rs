//! The optimiser: takes at compile time the β-steps that are known to make a program faster. Its own time is
//! nearly linear in the size of the program.
//!
//! The passes run in this order:
//!
//! 1. [`unabstract`] turns birds into lambdas, and [`repeats`] names the repeated subterms of a large term.
//! 2. [`simplify`] inlines definitions and removes dead code, in a bounded number of passes.
//! 3. [`integers`] finds the primitives.
//! 4. Three analyses alternate with the simplifier, and give it more to do. [`once`] finds the lambdas that
//!    are called at most once, [`arity`] finds the partial applications that do no work, and [`recursion`]
//!    finds fixed points.
//! 5. [`knots`] decides which recursive values become cycles in the heap.
//!
//! No pass takes an η-step, so the normal form does not change. A pass could still do harm, by repeating work
//! or by keeping data alive for longer. [`sharing`] explains both, and the header of each pass says why that
//! pass does neither.

mod arity;
mod contract;
mod flock;
pub mod integers;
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
pub use sharing::{is_value, may_repeat};
use tuning::{
    ANALYSIS_ROUNDS, COPYING_PASSES, LARGE_TERM_TOKENS, MAX_FLOW_WORK, MAX_PASSES,
    SPARE_COPIED_NODES, SPARE_NODES,
};
use unabstract::Unabstracted;

/// Optimises the term `tokens`, which must contain no [`Token::Numeral`].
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

/// Optimises a Birb program, given as its row of `birds`.
pub fn optimise_flock(birds: &[Combinator], switches: Switches) -> Result<Graph> {
    optimise_birds(unabstract::unabstract_flock(birds)?, switches)
}

fn optimise_birds(unabstracted: Unabstracted, switches: Switches) -> Result<Graph> {
    let mut graph = unabstracted.graph;
    // Birds are left only if the term grew too much while they were turned into lambdas. A transpiler's
    // output does not grow like that, so there are no functions or data here for the other passes to find.
    if unabstracted.has_birds {
        return Ok(graph);
    }
    let tokens = graph.bodies.len() + 2 * graph.applications.len();
    if tokens >= LARGE_TERM_TOKENS && switches.has(Switch::Repeats) {
        graph = repeats::name_repeats(graph.reversed_tokens())?;
    }
    optimise_with(graph, switches, switches.has(Switch::Once))
}

/// Optimises a term that is already a graph. Unlike [`optimise`], this does not turn birds into lambdas.
pub fn optimise_graph(graph: Graph, switches: Switches) -> Result<Graph> {
    optimise_with(graph, switches, false)
}

/// Runs the simplifier and all later passes.
///
/// `has_lifted` says that the graph came from birds, so a transpiler may have lifted calls out of lambdas.
/// [`once`] then moves those calls back before the other analyses run, because a lifted call hides a
/// constructor from them. In any other term the programmer chose what is shared, so `once` does not run.
fn optimise_with(graph: Graph, switches: Switches, has_lifted: bool) -> Result<Graph> {
    let is_wanted = switches.has(Switch::Primitives) && integers::has_end_constructors(&graph);
    let original = is_wanted.then(|| graph.clone());
    let mut optimiser = Optimiser::new(graph, switches);
    let mut is_settled = optimiser.simplify()?;
    // The constructors of even and odd integers can be recognised only in the simplified graph. But
    // simplifying has broken up the definitions of the primitives, so those are searched for in `original`.
    if let Some(original) = original.filter(|_| integers::has_all_constructors(&optimiser.graph))
        && let Some(graph) = with_primitives(original)?
    {
        optimiser = Optimiser::new(graph, switches);
        is_settled = optimiser.simplify()?;
    }
    optimiser.alternate(is_settled, has_lifted)?;
    if optimiser.graph.has_primitives {
        if integers::decide_signs(&mut optimiser.graph) {
            optimiser.simplify()?;
        }
        integers::join_primitives(&mut optimiser.graph);
    }
    knots::unfold_knots(&mut optimiser.graph, switches.has(Switch::Knots));
    Ok(optimiser.graph)
}

/// Returns `graph` with primitives in place of the terms that equal their definitions, or `None` if it has no
/// such term.
fn with_primitives(graph: Graph) -> Result<Option<Graph>> {
    let mut graph = with_explicit_recursion(graph)?;
    graph.has_primitives = integers::find_primitives(&mut graph)?;
    Ok(graph.has_primitives.then_some(graph))
}

/// Simplifies `graph`, and turns each recursion into a `fix`. No function is copied, so the definitions of
/// the program stay whole, and can be recognised.
pub fn with_explicit_recursion(graph: Graph) -> Result<Graph> {
    let mut optimiser = Optimiser::without_copying(graph);
    optimiser.simplify()?;
    if optimiser.analyse(false) {
        optimiser.simplify()?;
    }
    if integers::inline_fixed_points(&mut optimiser.graph) {
        optimiser.simplify()?;
    }
    Ok(optimiser.graph)
}

/// Simplifies `graph` without copying any function, and moves back the calls that bracket abstraction has
/// lifted out of lambdas, where that repeats no work.
pub fn with_calls_unlifted(graph: Graph) -> Result<Graph> {
    let mut optimiser = Optimiser::without_copying(graph);
    let is_settled = optimiser.simplify()?;
    optimiser.alternate(is_settled, true)?;
    Ok(optimiser.graph)
}

/// Builds the graph of the term `tokens`, with lambdas in place of its birds.
pub fn graph_of(tokens: &[Token]) -> Result<Graph> {
    Ok(match has_birds(tokens) {
        true => unabstract::unabstract(tokens)?.graph,
        false => Graph::from_tokens(tokens),
    })
}

/// Simplifies `term` without copying any function, so that the simplifier only makes it smaller. If `term` is
/// passed by value, it is dropped before the simplifier runs, since its tokens take as much memory as
/// everything else here.
pub fn shrink(term: impl Borrow<Term>) -> Result<Graph> {
    let graph = graph_of(&term.borrow().tokens)?;
    drop(term);
    let mut optimiser = Optimiser::without_copying(graph);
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
    /// The input of the simplifier's previous pass. The next pass reuses this memory for its output.
    spare: Graph,
    /// Memory for the tables of one pass. It is reset before each pass.
    arena: Bump,
    /// How many more nodes all passes of the simplifier together may write. This limit keeps the time linear.
    work: usize,
    /// The number of nodes at which the graph is too large for the simplifier to copy any more functions.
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

    fn without_copying(graph: Graph) -> Self {
        Self::new(graph, Switches::without(&[Switch::Copying]))
    }

    /// Runs the analyses and the simplifier in turn, until they find nothing more or reach a limit.
    /// `is_settled` says that the simplifier's last pass changed nothing, and `has_lifted` that [`once`] is
    /// to run too.
    fn alternate(&mut self, mut is_settled: bool, has_lifted: bool) -> Result<()> {
        let (mut flow_work, mut has_sunk) = (if has_lifted { MAX_FLOW_WORK } else { 0 }, false);
        for _ in 0..ANALYSIS_ROUNDS {
            self.arena.reset();
            has_sunk = is_settled
                && !has_sunk
                && once::sink_computations(&mut self.graph, &mut flow_work, &self.arena);
            if !has_sunk && !self.analyse(is_settled) {
                break;
            }
            is_settled = self.simplify()?;
            if self.work == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Runs the simplifier until a pass changes nothing, and returns `true`. Returns `false` if it had to
    /// stop earlier, at the limit on passes or on `work`.
    fn simplify(&mut self) -> Result<bool> {
        if !self.switches.has(Switch::Simplify) {
            return Ok(true);
        }
        for pass in 0..MAX_PASSES {
            // Most copies are simplified away at once, so each pass may use all the room up to `max_size`.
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

    /// Runs the [`arity`] and [`recursion`] passes, and returns whether either changed the graph.
    /// `is_settled` says that the simplifier's last pass changed nothing.
    fn analyse(&mut self, is_settled: bool) -> bool {
        self.arena.reset();
        let (graph, arena) = (&mut self.graph, &self.arena);
        let has = |switch: Switch| self.switches.has(switch);
        // The arity analysis assumes that there is no dead code, which holds only once the simplifier has
        // settled.
        let moved =
            is_settled && has(Switch::Arity) && arity::expand_partial_applications(graph, arena);
        has(Switch::Recursion) && recursion::expose_recursion(graph, arena) || moved
    }
}
