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
mod matching;

use crate::error::Result;
use crate::ir::{Expr, Graph, View};
use crate::primitives::{Linked, Primitive, definitions};
pub use joining::join_primitives;

/// Whether the graph has all four constructors of integers, as every program with arithmetic does.
pub fn may_have_integers(graph: &Graph) -> bool {
    let mut is_found = [false; 4];
    for &part in graph.applications.iter().flatten().chain(&graph.bodies) {
        let mut lambdas = graph.leading_lambdas(part);
        if let [Some(zero), Some(minus), Some(even), Some(odd)] = [(); 4].map(|()| lambdas.next()) {
            let mut body = graph.body(odd);
            // A transpiler may have put the field in a `let`.
            while let Some((name, _)) = graph.as_let(body) {
                body = graph.body(name);
            }
            let (head, has_field) = graph
                .split(body)
                .map_or((body, false), |[head, _]| (head, true));
            for (nth, case) in [zero, minus, even, odd].into_iter().enumerate() {
                is_found[nth] |= head.as_variable() == Some(case) && has_field == (nth >= 2);
            }
        }
    }
    is_found == [true; 4]
}

/// Puts primitives and constants into a graph whose recursions are all [`View::Fix`]. Returns whether it found any primitive.
pub fn find_primitives(graph: &mut Graph) -> Result<bool> {
    let size = graph.size();
    let definitions = definitions()?.iter().map(|tokens| graph.add_term(tokens));
    let definitions: Vec<Expr> = definitions.collect();
    let mut context = evaluate::Context::new(graph, definitions, size);
    if !matching::replace_recursions(graph, &mut context)? {
        return Ok(false);
    }
    matching::replace_cases(graph, &mut context)?;
    constants::fold(graph, &mut context)?;
    show_arities(graph);
    Ok(true)
}

fn constant(primitive: Primitive) -> Expr {
    View::Constant(Linked::Primitive(primitive).token()).into()
}

/// The primitive that `expr` is.
pub fn as_primitive(expr: Expr) -> Option<Primitive> {
    match expr.view() {
        View::Constant(token) if let Some(Linked::Primitive(primitive)) = Linked::of(token) => {
            Some(primitive)
        }
        _ => None,
    }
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
