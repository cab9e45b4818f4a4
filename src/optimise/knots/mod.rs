//! Decides which recursive values become cycles in the heap.
//!
//! A *knot* is a recursive value that is no function, such as the stream `s = cons 0 (map next s)`. As it is
//! written, it *unfolds*: the `s` inside is a second copy of the stream, which reads a third, and so on. A
//! *tied* knot is a single copy that reads itself. Tying never repeats work, and here it turns quadratic time
//! into linear. But whatever one copy has computed then stays alive until the others have read it. That is
//! half of the stream in `s = cons 0 (tail (twice s))`, and a whole row in `s = cons (upto n) s`.
//!
//! So a knot is tied only if it is [`synchronous`], and every other knot unfolds, just as at `-O0`:
//!
//! ```text
//! fix s.B   becomes   (fix next.λ_.let s = next next in B) (λx.x)
//! ```
//!
//! **No work is repeated**: unfolding does what the source's fixed point does, and tying only shares.
//! **Nothing lives longer**: that is what the rule in [`synchronous`] is for.
//!
//! This pass comes last, since the lifter makes a cycle of every `fix` that is left.

mod symbolic;
mod synchronous;

use super::sharing::is_value;
use crate::ir::{Expr, Graph, Place, Variable, View};
use synchronous::Checker;

/// Unless it `may_tie`, every knot unfolds.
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
