//! Finds the recursions that the simplifier does not see by itself, which sees only `x x`.
//!
//! A fixed point that stays hidden makes a new closure at each level, and each closure keeps the
//! next, so a loop that runs over a stream grows without end. Two rewrites bring every usual fixed
//! point to the form `λf.fix r.f r`:
//!
//! - A function that is always passed to itself loses that parameter. John Tromp's `u f u`, where
//!   `u = λy x.y (x y x)`, becomes `(fix t.λy.y (t y)) f`.
//! - That term, which is also Alan Turing's fixed point, becomes `λy.fix r.y r`.
//!
//! **No work is repeated, and nothing lives longer**: the first rewrite leaves a function, so each call
//! stays a call. In the second, the one thunk `t y` becomes the one thunk `r`.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use rustc_hash::FxHashMap;

use super::tuning::MAX_SELF_POSITION;
use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};

/// The calls `f a₁ … f` of one variable.
struct SelfCalls<'a> {
    /// How many arguments come before itself.
    position: usize,
    places: BumpVec<'a, Place>,
}

/// Returns whether it rewrote anything.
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
    // Each rewrite moves what the other's places point to, so one kind is done at a time.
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

/// If `expr` is `f a₁ … aₙ f`: the variable, and n.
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
    // Unless a lambda is left, the calls would come to share a computation.
    if outside.position == 0 {
        graph.body(parameter).as_lambda()?;
    }
    // Inner calls first, since a place may lie in the call around it.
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

/// From `fix t.λf.f (t f)` to `λf.fix r.f r`. A transpiler leaves the strict form as
/// `fix t.λf.let u = t f in f (λv.u v)`, which is changed in the same way.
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
