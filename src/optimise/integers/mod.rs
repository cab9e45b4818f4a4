//! Finds the [primitives](crate::primitives) in a program, and computes its integer constants.
//!
//! ```text
//! let next = fix f.λn.n (odd zero) zero twice-plus (λh.twice (f h)) in λx.next (next x)
//! ```
//!
//! becomes `λx.NEXT (NEXT x)`. Names play no part, and neither does the way in which a transpiler has inlined or
//! lifted the helpers: [`matching`] proves that a term and a definition are equal up to β. A term that
//! differs in any case, even one that no integer reaches, stays as it is.
//!
//! **No work is repeated**: a definition takes the place of a term with the same calls, on the same variables.
//! **Nothing lives longer**: [`constants`] are the only terms that move, and each is no larger than its own text or a fixed size.

mod constants;
mod evaluate;
mod joining;
mod linked;
mod matching;

use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::definitions;
pub use joining::{decide_signs, join_primitives};
pub use linked::as_primitive;
use linked::constant;

/// Whether the graph has the terms for 0 and -1. These are plain to see even in a transpiler's birds.
pub fn has_end_constructors(graph: &Graph) -> bool {
    constructors_in(graph)[..2] == [true; 2]
}

/// Whether it has the constructors of even and odd numbers too, as every program with arithmetic does.
pub fn has_all_constructors(graph: &Graph) -> bool {
    constructors_in(graph) == [true; 4]
}

fn constructors_in(graph: &Graph) -> [bool; 4] {
    let mut is_found = [false; 4];
    for &part in graph.applications.iter().flatten().chain(&graph.bodies) {
        // A transpiler may have lifted a `let` out from between the lambdas.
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
            for (nth, case) in cases.into_iter().enumerate() {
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

/// Where a `let` names the fixed point `y = λf.fix r.f r`, writes `y (λg.B)` as `fix g.B`. Returns whether it has.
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

/// Puts primitives and constants into a graph whose recursions are all [`View::Fix`]. Returns whether it found any primitive.
pub fn find_primitives(graph: &mut Graph) -> Result<bool> {
    let size = graph.size();
    let definitions = definitions()?.iter().map(|tokens| graph.add_term(tokens));
    let definitions: Vec<Expr> = definitions.collect();
    let mut context = evaluate::GraphFacts::new(graph, definitions, size);
    if !matching::replace_recursions(graph, &mut context)? {
        return Ok(false);
    }
    matching::replace_cases(graph, &mut context)?;
    constants::fold(graph, &mut context)?;
    show_arities(graph);
    Ok(true)
}

/// Writes `SUM` as `λa b.SUM a b`, so that the other passes know that `SUM a` is no work.
fn show_arities(graph: &mut Graph) {
    let mut places = Vec::new();
    graph.visit_places(|graph, place| {
        places.extend(as_primitive(*graph.at(place)).map(|it| (place, it)))
    });
    for (place, primitive) in places {
        let parameters = Vec::from_iter((0..primitive.arity()).map(|_| graph.variable()));
        let mut term = constant(primitive);
        for &parameter in &parameters {
            term = graph.app(term, View::Var(parameter).into());
        }
        for &parameter in parameters.iter().rev() {
            graph.bodies[parameter.index()] = term;
            term = View::Lam(parameter).into();
        }
        *graph.at(place) = term;
    }
}
