//! Decides when a recursive value that is no function becomes a cycle.
//!
//! Such a value is a *knot*: in `s = cons 0 (f s)`, the stream reads itself. As written, each use of
//! `s` *unfolds* a new copy. *Tied*, there is one copy, which must be kept from where it is read to
//! where it is written. If the reader stays close behind, the copies pile up, and tying turns
//! quadratic time into linear. If the reader falls ever further behind, there are few copies, and
//! tying turns logarithmic space into linear.
//!
//! So a knot is tied only after it has unfolded [`UNFOLDINGS`] times, which a reader that falls behind
//! by a constant factor never brings about. Where a [`trial`](super::trial) shows that this happens
//! straight away, it is tied from the start. The machine holds the cycle's back edge weakly, which
//! frees a stream that has a long period.

use super::trial::Trials;
use super::tuning::UNFOLDINGS;
use crate::ir::{Expr, Graph, Variable, View};

pub fn delay_knots(graph: &mut Graph) {
    let mut knots = Vec::new();
    graph.visit_places(|graph, place| {
        if let View::Fix(variable) = graph.at(place).view()
            && graph.body(variable).as_lambda().is_none()
        {
            knots.push((place, variable));
        }
    });
    if knots.is_empty() {
        return;
    }
    let mut trials = Trials::new(graph);
    knots.retain(|(_, variable)| !trials.unfolds_at_once(*variable));
    if knots.is_empty() {
        return;
    }
    let delayed_fix = graph.variable();
    for (place, variable) in knots {
        *graph.at(place) = graph.app(View::Var(delayed_fix).into(), View::Lam(variable).into());
    }
    graph.bodies[delayed_fix.index()] = graph.root;
    let definition = delayed_fixed_point(graph);
    graph.root = graph.app(View::Lam(delayed_fix).into(), definition);
}

/// `λf.f (f (… (fix r.f r)))`
fn delayed_fixed_point(graph: &mut Graph) -> Expr {
    let [function, recursion]: [Variable; 2] = std::array::from_fn(|_| graph.variable());
    let mut call = |argument: View| graph.app(View::Var(function).into(), argument.into());
    let tied = call(View::Var(recursion));
    let unfolded = (0..UNFOLDINGS).fold(View::Fix(recursion), |inner, _| call(inner).view());
    graph.bodies[recursion.index()] = tied;
    graph.bodies[function.index()] = unfolded.into();
    View::Lam(function).into()
}
