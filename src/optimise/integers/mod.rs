//! Idiom recognition and constant folding for integers: replaces the terms that define
//! [primitives](crate::primitives) by those primitives, and computes integer constants.
//!
//! ```text
//! let next = fix f.λn.n (odd zero) zero twice-plus (λh.twice (f h)) in λx.next (next x)
//! ```
//!
//! becomes `λx.NEXT (NEXT x)`, where a name in capitals is a primitive. Neither the program's names nor the
//! way in which a transpiler has inlined or lifted the helpers matters, because [`matching`] proves that the
//! term and the definition are equal up to β-steps. A term that differs from the definition in any case is
//! not replaced, even if no integer reaches that case.
//!
//! **No work is repeated**: a primitive replaces only a term that makes the same calls as its definition, on
//! the same variables.
//!
//! **Nothing lives longer**: the only terms that move are [`constants`], and the size of a constant is
//! bounded by the size of its source text or by a fixed limit.

mod constants;
mod evaluate;
mod joining;
mod linked;
mod matching;

use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
pub use constants::{ClosedTerms, evaluate_integer};
pub use evaluate::{ByNeedEvaluator, GraphFacts, LazyNode, NodeId, OpaqueHead};
pub use joining::{decide_signs, join_primitives};
pub use linked::as_primitive;

/// Whether the graph contains the integers 0 and -1, which are `λz m e o.z` and `λz m e o.m`. These two can
/// be recognised before simplifying, even in a term that came from birds.
pub fn has_end_constructors(graph: &Graph) -> bool {
    constructors_in(graph)[..2] == [true; 2]
}

/// Whether the graph contains all four constructors of integers: those for 0, -1, even numbers and odd
/// numbers. Every program that does arithmetic on integers has them.
pub fn has_all_constructors(graph: &Graph) -> bool {
    constructors_in(graph) == [true; 4]
}

fn constructors_in(graph: &Graph) -> [bool; 4] {
    let mut is_found = [false; 4];
    // 0 and -1 are always passed as arguments somewhere. Looking for them in the bodies of lambdas too would find
    // them at the end of every selector with five cases. The other constructors may follow their field's lambda.
    let arguments = graph
        .applications
        .iter()
        .map(|[_, argument]| (*argument, 0));
    for (part, first_wanted) in arguments.chain(graph.bodies.iter().map(|body| (*body, 2))) {
        // A transpiler may have lifted the constructor's call into a `let` between the lambdas, as in
        // `λz m e.let t = e half in λo.t`. `lifted` is the value of that `let`.
        let mut lifted = None;
        let mut body_of = |variable: Variable| {
            let mut body = graph.body(variable);
            while let Some((name, value)) = graph.as_let(body) {
                (body, lifted) = (graph.body(name), Some(value));
            }
            body
        };
        let mut rest = part;
        let cases = [(); 4].map(|()| rest.as_lambda().inspect(|case| rest = body_of(*case)));
        if cases[3].is_some() {
            let call = graph.split(rest).or_else(|| graph.split(lifted?));
            for (nth, case) in cases.into_iter().enumerate().skip(first_wanted) {
                let head = if nth < 2 {
                    Some(rest)
                } else {
                    call.map(|[head, _]| head)
                };
                is_found[nth] |= head.and_then(Expr::as_variable) == case;
            }
        }
    }
    is_found
}

/// For each `let` that binds some `y` to the fixed point `λf.fix r.f r`, rewrites the calls `y (λg.B)` as
/// `fix g.B`. Returns whether there is any such `let`.
pub fn inline_fixed_points(graph: &mut Graph) -> bool {
    let is_fixed_point = |value: Expr| {
        value
            .as_lambda()
            .is_some_and(|function| match graph.body(function).view() {
                View::Fix(itself) => {
                    graph.split(graph.body(itself))
                        == Some([function, itself].map(|it| View::Var(it).into()))
                }
                _ => false,
            })
    };
    let lets = graph.walk(graph.root).filter_map(|part| graph.as_let(part));
    let names = FxHashSet::from_iter(lets.filter(|it| is_fixed_point(it.1)).map(|it| it.0));
    graph.visit_places(|graph, place| {
        let call = *graph.at(place);
        if let Some([function, argument]) = graph.split(call)
            && function
                .as_variable()
                .is_some_and(|name| names.contains(&name))
            && let Some(itself) = argument.as_lambda()
        {
            *graph.at(place) = View::Fix(itself).into();
        }
    });
    !names.is_empty()
}

/// Replaces the terms that equal a primitive's definition by that primitive, and computes integer constants.
/// Only recursion that is written as [`View::Fix`] is recognised. If no recursive primitive is found,
/// replaces nothing and returns `false`.
pub fn find_primitives(graph: &mut Graph) -> Result<bool> {
    let (mut facts, has_found) = replace_definitions(graph)?;
    if has_found {
        constants::fold(graph, &mut facts)?;
        show_arities(graph);
    }
    Ok(has_found)
}

/// The first half of [`find_primitives`], which computes no constants. Returns the tables for evaluating
/// terms of the graph, and whether it found any primitive.
pub fn replace_definitions(graph: &mut Graph) -> Result<(GraphFacts, bool)> {
    let mut facts = GraphFacts::with_definitions(graph)?;
    let has_found = matching::replace_recursions(graph, &mut facts)?;
    if has_found {
        matching::replace_cases(graph, &mut facts)?;
    }
    Ok((facts, has_found))
}

/// Wraps each primitive in one lambda for each of its parameters, so that `SUM` becomes `λa b.SUM a b`. The
/// other passes can then see that the partial application `SUM a` does no work.
fn show_arities(graph: &mut Graph) {
    let mut places = Vec::new();
    graph.visit_places(|graph, place| {
        places.extend(as_primitive(*graph.at(place)).map(|it| (place, it)))
    });
    for (place, primitive) in places {
        graph.wrap_in_lambdas(place, primitive.arity());
    }
}
