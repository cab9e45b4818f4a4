//! Restores the numerals that have been inlined, so that `take 3 list` can be recognised.
//!
//! ```text
//! let f = F in f (f (f x))      becomes      let n = 3; f = F in n f x
//! ```
//!
//! A chain of calls stays if its function is used anywhere else, since a programmer has then written it.

use crate::ir::{Expr, Graph, Occurrences, View};
use crate::term::numeral;

pub fn restore_numerals(graph: &mut Graph) {
    let occurrences = Occurrences::count(graph);
    let mut is_named = vec![false; graph.bodies.len()];
    let mut numerals = Vec::new();
    graph.visit_places(|graph, place| {
        let chain = *graph.at(place);
        if let Some((name, _)) = graph.as_let(chain) {
            is_named[name.index()] = true;
        }
        let Some(function) = graph.iterated(chain).and_then(Expr::as_variable) else {
            return;
        };
        // Only the outermost call of the first chain is examined, which keeps the time linear.
        if !std::mem::take(&mut is_named[function.index()]) {
            return;
        }
        let function_term = View::Var(function).into();
        let (mut start, mut count) = (chain, 0);
        while let Some([_, inner]) = graph.split(start).filter(|it| it[0] == function_term) {
            (start, count) = (inner, count + 1);
        }
        // `f (f x)` reads better than `2 f x`, unless it starts from a constant, as `take 2` does.
        if occurrences.are_exactly(function, count) && (count > 2 || start.as_lambda().is_some()) {
            let name = graph.variable();
            numerals.push((name, count as u32));
            let partial = graph.app(View::Var(name).into(), function_term);
            *graph.at(place) = graph.app(partial, start);
        }
    });
    for (name, count) in numerals {
        let value = graph.add_term(&Vec::from_iter(numeral(count)));
        graph.bodies[name.index()] = graph.root;
        graph.root = graph.app(View::Lam(name).into(), value);
    }
}
