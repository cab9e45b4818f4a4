//! Removes the traces of bracket abstraction from a graph whose parts have their names, and finds its tuples.
//!
//! ```text
//! let t = map f in λx.let u = t x in λz.z a u      becomes      λx.<a, map f x>
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::atoms::{Atom, Atoms, call, head_and_arguments};
use super::tuning::LONGEST_CALL;
use crate::error::Result;
use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};
use crate::optimise::integers::as_primitive;
use crate::optimise::{is_value, with_calls_unlifted, with_explicit_recursion};

pub fn tidy(graph: Graph, atoms: &mut Atoms) -> Result<Graph> {
    // This puts each atom in the place of the variable that was bound to it.
    let mut graph = with_explicit_recursion(graph)?;
    for part in Vec::from_iter(graph.walk(graph.root)) {
        join_parameters(&mut graph, part, atoms);
    }
    // With a lambda for each parameter, the optimiser sees which calls lack arguments, and so do no work.
    for place in places(&mut graph) {
        let arity = atom_arity(*graph.at(place), atoms);
        graph.wrap_in_lambdas(place, arity);
    }
    let mut graph = with_calls_unlifted(graph)?;
    let (occurrences, arities) = (Occurrences::count(&graph), arities(&graph));
    // The calls that only build a closure or a tuple. The places are visited from the leaves up.
    let mut workless = FxHashSet::default();
    for place in places(&mut graph).into_iter().rev() {
        let mut expr = *graph.at(place);
        let is_let = matches!(place, Place::Function(_));
        if let Some(parameter) = expr
            .as_lambda()
            .filter(|it| !is_let && occurrences.are_exactly(*it, 1))
        {
            // `λx.f a x` becomes `f a` only if that reduces to a lambda by β-steps, so the normal form stays.
            let call = graph.split(graph.body(parameter));
            expr = match call.filter(|[_, last]| last.as_variable() == Some(parameter)) {
                Some([partial, _]) if is_workless(&graph, partial, atoms, &arities, &workless) => {
                    partial
                }
                _ => tuple(&mut graph, parameter, atoms).unwrap_or(expr),
            };
            *graph.at(place) = expr;
        }
        if graph.split(expr).is_some() && is_workless(&graph, expr, atoms, &arities, &workless) {
            workless.insert(expr);
        }
    }
    // Fewer lambdas now lie between the `let`s and their uses, so more `let`s can be inlined.
    with_explicit_recursion(graph)
}

/// If `call` passes a lambda to the library, which will call it with several arguments at once, moves the `let`s
/// between those parameters inside: `foldl (λa.let t = f a in λb.t b)` becomes `foldl (λa b.let t = f a in t b)`.
fn join_parameters(graph: &mut Graph, call: Expr, atoms: &Atoms) -> Option<()> {
    let mut parameter = graph.split(call)?[1].as_lambda()?;
    let (nth, [head, _]) = graph.spine(call).take(LONGEST_CALL).enumerate().last()?;
    for _ in 1..atoms.types_of(head).get(nth)?.matches("->").count() {
        let holder = graph.innermost_let(parameter);
        let next = graph.body(holder).as_lambda()?;
        if holder != parameter {
            let lets =
                std::mem::replace(&mut graph.bodies[parameter.index()], View::Lam(next).into());
            graph.bodies[holder.index()] = std::mem::replace(&mut graph.bodies[next.index()], lets);
        }
        parameter = next;
    }
    Some(())
}

fn places(graph: &mut Graph) -> Vec<Place> {
    let mut places = Vec::new();
    graph.visit_places(|_, place| places.push(place));
    places
}

fn atom_arity(expr: Expr, atoms: &Atoms) -> usize {
    match atoms.get(expr) {
        Some(Atom::Library(_, arity)) => *arity,
        _ => as_primitive(expr).map_or(0, |primitive| primitive.arity()),
    }
}

/// For each variable that a `let` or a `fix` binds to a function, the function's number of parameters.
fn arities(graph: &Graph) -> FxHashMap<Variable, usize> {
    let arity = |value: Expr| match value.view() {
        View::Fix(name) => graph.leading_lambdas(graph.body(name)).count(),
        _ => graph.leading_lambdas(value).count(),
    };
    let bindings = graph.walk(graph.root).filter_map(|part| match part.view() {
        View::Fix(name) => Some((name, part)),
        _ => graph.as_let(part),
    });
    bindings.map(|(name, value)| (name, arity(value))).collect()
}

/// Whether `call` is a tuple or gives a known function too few arguments, and no argument is a computation. A computation
/// must not leave a lambda, since its result would then stay in memory.
fn is_workless(
    graph: &Graph,
    call: Expr,
    atoms: &Atoms,
    arities: &FxHashMap<Variable, usize>,
    workless: &FxHashSet<Expr>,
) -> bool {
    if graph.spine(call).nth(LONGEST_CALL).is_some() {
        return false;
    }
    let (head, arguments) = head_and_arguments(graph, call);
    let known = head
        .as_variable()
        .and_then(|name| arities.get(&name).copied());
    (arguments.len() < known.unwrap_or_else(|| atom_arity(head, atoms))
        || atoms.get(head) == Some(&Atom::Tuple(arguments.len())))
        && (arguments.iter())
            .all(|argument| is_value(graph, *argument) || workless.contains(argument))
}

/// If the lambda of `chooser` is `λz.z a b …`, returns that tuple. If a field is a lambda, the term is more
/// likely a function that takes its argument apart, so it stays. `chooser` must have only one use.
fn tuple(graph: &mut Graph, chooser: Variable, atoms: &mut Atoms) -> Option<Expr> {
    let (head, fields) = head_and_arguments(graph, graph.body(chooser));
    let is_data = fields.len() >= 2 && fields.iter().all(|field| field.as_lambda().is_none());
    (is_data && head.as_variable() == Some(chooser)).then_some(())?;
    Some(call(graph, atoms.expr(Atom::Tuple(fields.len())), fields))
}
