//! Turns fixed-point combinators into `fix`, by the static argument transformation. The simplifier recognises
//! only recursion of the form `x x`, and this pass finds the other usual forms.
//!
//! A fixed point that is not recognised makes a new closure at each level of the recursion, and each closure
//! keeps the next one alive. So a loop over a stream would need ever more memory. Two rewrites bring every
//! usual fixed point to the form `λf.fix r.f r`:
//!
//! ```text
//! let u = λy x.y (x y x) in u f u   becomes   let u = fix t.λy.y (t y) in u f
//! fix t.λy.y (t y)                  becomes   λy.fix r.y r
//! ```
//!
//! The first rewrite removes a parameter that always receives the function itself. The example is John
//! Tromp's fixed point. The rewrite does not apply if the function is used in any other way, or if it would
//! have no parameter left.
//!
//! The second rewrite moves a parameter that never changes out of the recursion. Its example is Alan Turing's
//! fixed point. It applies only if there is a single recursive call.
//!
//! **No work is repeated, and nothing lives longer**: the first rewrite leaves a function, so each call is
//! still a call. In the second, the single thunk `t y` becomes the single thunk `r`.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use rustc_hash::FxHashMap;

use super::tuning::MAX_SELF_POSITION;
use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};

/// The calls `f a₁ … aₙ f` in which one variable `f` is passed to itself.
struct SelfCalls<'a> {
    /// The number of arguments before `f` is passed to itself: 1 in `f a f`.
    position: usize,
    places: BumpVec<'a, Place>,
}

/// Turns the fixed points that this module recognises into `fix`, and returns whether it changed the graph.
pub fn expose_recursion(graph: &mut Graph, arena: &Bump) -> bool {
    let mut self_calls: FxHashMap<Variable, SelfCalls> = FxHashMap::default();
    let (mut lets, mut recursions) = (BumpVec::new_in(arena), BumpVec::new_in(arena));
    graph.visit_places(|graph, place| {
        let expr = *graph.at(place);
        match expr.view() {
            View::Fix(_) => recursions.push(place),
            View::App(_) if graph.as_let(expr).is_some() => lets.push(expr),
            _ => {
                if let Some((function, position)) = passed_to_itself(graph, expr) {
                    let places = BumpVec::new_in(arena);
                    let calls = self_calls
                        .entry(function)
                        .or_insert(SelfCalls { position, places });
                    calls
                        .places
                        .extend((calls.position == position).then_some(place));
                }
            }
        }
    });
    let occurrences = Occurrences::count(graph);
    self_calls.retain(|function, calls| occurrences.are_exactly(*function, 2 * calls.places.len()));
    // `drop_self_parameter` moves nodes, which invalidates the places in `recursions`. So
    // `move_parameter_out` runs only if `drop_self_parameter` changed nothing.
    let mut changed = false;
    for binding in lets {
        changed |= drop_self_parameter(graph, binding, &self_calls).is_some();
    }
    if !changed {
        for place in recursions.into_iter().rev() {
            changed |= move_parameter_out(graph, place, &occurrences).is_some();
        }
    }
    changed
}

/// If `expr` is `f a₁ … aₙ f` for a variable `f`, returns `f` and n.
pub fn passed_to_itself(graph: &Graph, expr: Expr) -> Option<(Variable, usize)> {
    let [mut head, last] = graph.split(expr)?;
    let variable = last.as_variable()?;
    for position in 0..MAX_SELF_POSITION {
        if head == last {
            return Some((variable, position));
        }
        [head, _] = graph.split(head)?;
    }
    None
}

/// Rewrites the `let` `binding` from `let u = λy x.… x a x … in u b u` to `let u = fix x.λy.… x a … in u b`.
/// Returns `None`, and changes nothing, unless `u` and `x` are used only in such calls.
fn drop_self_parameter(
    graph: &mut Graph,
    binding: Expr,
    self_calls: &FxHashMap<Variable, SelfCalls>,
) -> Option<()> {
    let (name, _) = graph.as_let(binding)?;
    let outside = self_calls.get(&name)?;
    let View::App(at) = binding.view() else {
        return None;
    };
    let value_place = Place::Argument(at as u32);
    let mut parameter_place = value_place;
    for _ in 0..outside.position {
        parameter_place = Place::Body(graph.at(parameter_place).as_lambda()?);
    }
    let parameter = graph.at(parameter_place).as_lambda()?;
    let inside = self_calls
        .get(&parameter)
        .filter(|calls| calls.position == outside.position)?;
    // If the removed parameter is the first, another lambda must follow it. Otherwise the function would
    // become a computation, whose result all the former calls would share.
    if outside.position == 0 {
        graph.body(parameter).as_lambda()?;
    }
    // Remove the last argument of each call. Inner calls come first, since rewriting an outer call could
    // invalidate the place of a call inside it.
    for calls in [outside, inside] {
        for &place in calls.places.iter().rev() {
            let call = *graph.at(place);
            *graph.at(place) = graph.split(call).expect("the place holds a call")[0];
        }
    }
    *graph.at(parameter_place) = graph.body(parameter);
    graph.bodies[parameter.index()] =
        std::mem::replace(graph.at(value_place), View::Fix(parameter).into());
    Some(())
}

/// Rewrites `fix t.λf.f (t f)` at `place` to `λf.fix r.f r`, or returns `None` if the term has another form.
/// It also accepts `fix t.λf.let u = t f in f (λv.u v)`, which is how a transpiler leaves the strict fixed
/// point. There too, `λf` moves out and `r` replaces `t f`.
fn move_parameter_out(graph: &mut Graph, place: Place, occurrences: &Occurrences) -> Option<()> {
    let View::Fix(recursion) = graph.at(place).view() else {
        return None;
    };
    let parameter = graph.body(recursion).as_lambda()?;
    let [function, call] = graph.split(graph.body(parameter))?;
    let [next, same] = [recursion, parameter].map(|variable| Expr::from(View::Var(variable)));
    let head = match function.as_lambda() {
        Some(name) => graph.split(graph.body(name))?[0],
        None => function,
    };
    let is_only_call = graph.split(call)? == [next, same] && occurrences.are_exactly(recursion, 1);
    (head == same && is_only_call).then_some(())?;
    graph.bodies[recursion.index()] = graph.app(function, next);
    graph.bodies[parameter.index()] = View::Fix(recursion).into();
    *graph.at(place) = View::Lam(parameter).into();
    Some(())
}
