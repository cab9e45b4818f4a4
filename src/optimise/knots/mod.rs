//! Knot tying: decides which recursive values become cycles in the heap.
//!
//! A *knot* is a recursive value that is not a function, such as the stream `s = cons 0 (map next s)`. With
//! an ordinary fixed point it *unfolds*: the inner `s` is a second copy of the stream, which reads a third
//! copy, and so on. A *tied* knot is a single copy that reads itself.
//!
//! Tying never repeats work, and in this example it turns quadratic time into linear. But in a tied knot,
//! each item stays alive until the knot itself has read it. That keeps half of the stream alive in
//! `s = cons 0 (tail (twice s))`, where `twice` repeats each item, and the whole list `upto n` in
//! `s = cons (upto n) s`.
//!
//! So a knot is tied only if it is [`synchronous`], which means that it reads its data as fast as it writes
//! it. Every other knot is rewritten as a recursive function, so that it unfolds as it does at `-O0`:
//!
//! ```text
//! fix s.B   becomes   (fix next.λ_.let s = next next in B) (λx.x)
//! ```
//!
//! **No work is repeated**: unfolding does the same as the fixed point in the source, and tying only adds
//! sharing.
//!
//! **Nothing lives longer**: a synchronous knot keeps only a few items alive, as [`synchronous`] explains.
//!
//! This pass comes last, since lambda lifting makes a cycle of every `fix` that is left.

mod symbolic;
mod synchronous;

use super::sharing::is_value;
use crate::ir::{Expr, Graph, Place, Variable, View};
use synchronous::Checker;

/// Rewrites each knot that is not synchronous so that it unfolds. If `may_tie` is false, rewrites every knot.
pub fn unfold_knots(graph: &mut Graph, may_tie: bool) {
    let mut knots = Vec::new();
    graph.visit_places(|graph, place| {
        let expr = *graph.at(place);
        if let View::Fix(variable) = expr.view()
            && !is_value(graph, expr)
        {
            knots.push((place, variable));
        }
    });
    if may_tie && !knots.is_empty() {
        let mut checker = Checker::new(graph);
        knots.retain(|(_, variable)| !checker.is_synchronous(*variable));
    }
    for (place, variable) in knots {
        unfold(graph, place, variable);
    }
}

fn unfold(graph: &mut Graph, place: Place, knot: Variable) {
    let [next, unused, any]: [Variable; 3] = std::array::from_fn(|_| graph.variable());
    let call: Expr = graph.app(View::Var(next).into(), View::Var(next).into());
    graph.bodies[unused.index()] = graph.app(View::Lam(knot).into(), call);
    graph.bodies[next.index()] = View::Lam(unused).into();
    graph.bodies[any.index()] = View::Var(any).into();
    *graph.at(place) = graph.app(View::Fix(next).into(), View::Lam(any).into());
}
