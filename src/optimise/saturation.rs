//! Joins the lambdas of a function that is always given all its arguments at once.
//!
//! In `λx.let a = E in λy.B`, every call of the inner lambda shares `a`. If no caller ever holds on
//! to the inner lambda, that sharing is never used, and `λx y.let a = E in B` does the same work.
//! Whether callers do depends on the joining itself, so it is assumed and then checked, as in
//! Joachim Breitner's Call Arity.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use rustc_hash::FxHashMap;

use super::tuning::{MAX_JOIN_ATTEMPTS, MAX_JOINED_LINKS};
use super::usage::{Usage, Usages};
use crate::ir::{Expr, Graph, Variable, View};

/// A named function with `let`s between its lambdas.
struct Function<'a> {
    /// Its lambdas and `let`s from the outside in, each with its variable.
    chain: BumpVec<'a, (Expr, Variable)>,
    /// How many arguments every call is assumed to give.
    arguments: usize,
}

fn is_lambda(link: &(Expr, Variable)) -> bool {
    matches!(link.0.view(), View::Lam(_))
}

impl<'a> Function<'a> {
    fn new(graph: &Graph, mut expr: Expr, arena: &'a Bump) -> Option<Self> {
        let mut chain = BumpVec::new_in(arena);
        while chain.len() < MAX_JOINED_LINKS {
            let variable = match (expr.view(), graph.as_let(expr)) {
                (View::Lam(variable), _) => variable,
                (_, Some((variable, _))) if !chain.is_empty() => variable,
                _ => break,
            };
            chain.push((expr, variable));
            expr = graph.body(variable);
        }
        let function = Self {
            arguments: chain.iter().filter(|link| is_lambda(link)).count(),
            chain,
        };
        function.moves_a_let().then_some(function)
    }

    /// The chain up to the lambda of the last assumed argument.
    fn joined_part(&self) -> &[(Expr, Variable)] {
        let lambdas = self
            .chain
            .iter()
            .enumerate()
            .filter(|(_, link)| is_lambda(link));
        &self.chain[..lambdas
            .take(self.arguments)
            .last()
            .map_or(0, |(at, _)| at + 1)]
    }

    fn moves_a_let(&self) -> bool {
        !self.joined_part().iter().all(is_lambda)
    }

    fn join(&self, graph: &mut Graph) {
        let mut links = self.joined_part().to_vec();
        let Some(&(_, last)) = links.last() else {
            return;
        };
        let mut inside = graph.body(last);
        links.sort_by_key(|link| !is_lambda(link));
        for (expr, variable) in links.into_iter().rev() {
            graph.bodies[variable.index()] = std::mem::replace(&mut inside, expr);
        }
    }
}

/// The functions, and which of them each of their names refers to.
fn find_functions<'a>(
    graph: &Graph,
    arena: &'a Bump,
) -> (Vec<Function<'a>>, FxHashMap<Variable, usize>) {
    let (mut functions, mut named) = (Vec::new(), FxHashMap::default());
    for part in graph.walk(graph.root) {
        let (name, value) = graph
            .as_let(part)
            .map_or((None, part), |(name, value)| (Some(name), value));
        let (own_name, lambda) = match value.view() {
            View::Fix(variable) if !named.contains_key(&variable) => {
                (Some(variable), graph.body(variable))
            }
            _ if name.is_some() => (None, value),
            _ => continue,
        };
        if let Some(function) = Function::new(graph, lambda, arena) {
            named.extend(
                [name, own_name]
                    .into_iter()
                    .flatten()
                    .map(|name| (name, functions.len())),
            );
            functions.push(function);
        }
    }
    (functions, named)
}

/// Calls `note` for each use of a named function, with how many arguments it is sure to get.
fn visit_calls(
    graph: &Graph,
    named: &FxHashMap<Variable, usize>,
    arena: &Bump,
    mut note: impl FnMut(usize, usize),
) {
    let mut usages = Usages::new(graph.bodies.len(), arena);
    usages.analyse(graph, graph.root);
    // A value that is used once gets the arguments of that use.
    let mut deferred: FxHashMap<Variable, Expr> = FxHashMap::default();
    let mut pending = vec![(graph.root, 0_usize)];
    while let Some((expr, arguments)) = pending.pop() {
        if let Some((name, value)) = graph.as_let(expr) {
            match value.view() {
                View::Fix(own_name) if named.contains_key(&name) => {
                    pending.push((graph.body(own_name), 0))
                }
                _ if usages.of(name) == Usage::Once && !named.contains_key(&name) => {
                    deferred.insert(name, value);
                }
                _ => pending.push((value, 0)),
            }
            pending.push((graph.body(name), arguments));
            continue;
        }
        if let View::Var(name) | View::Fix(name) = expr.view()
            && let Some(&function) = named.get(&name)
        {
            note(function, arguments);
        }
        match expr.view() {
            View::Var(name) => {
                pending.extend(deferred.remove(&name).map(|value| (value, arguments)))
            }
            View::Lam(variable) | View::Fix(variable) => pending.push((graph.body(variable), 0)),
            View::App(at) => {
                pending.extend(graph.applications[at].into_iter().zip([arguments + 1, 0]))
            }
            _ => {}
        }
    }
}

/// Returns whether it joined any.
pub fn join_lambdas(graph: &mut Graph, arena: &Bump) -> bool {
    let (mut functions, named) = find_functions(graph, arena);
    for _ in 0..MAX_JOIN_ATTEMPTS {
        if !functions.iter().any(Function::moves_a_let) {
            break;
        }
        let bodies = graph.bodies.clone();
        functions.iter().for_each(|function| function.join(graph));
        let mut holds = true;
        visit_calls(graph, &named, arena, |function, arguments| {
            let function = &mut functions[function];
            if arguments < function.arguments {
                holds &= !function.moves_a_let();
                function.arguments = arguments;
            }
        });
        if holds {
            return true;
        }
        graph.bodies = bodies;
    }
    false
}
