//! Keeps each computation under the lambda that it was written in.
//!
//! Bracket abstraction lifts out of a lambda whatever does not mention its variable, so that all
//! calls share it. That cuts functions into pieces, and no optimiser may join them again, since the
//! sharing might be needed. So `λx.f a` becomes `λx.🐥 f x a`, which has nothing to lift.

use crate::ir::{Expr, Graph, Place, Variable, View};
use crate::term::{Combinator, Token};

/// How much of an argument is searched for a variable. If it is further in, the pin only costs birds.
const MAX_SEARCH: usize = 256;

struct Pinner<'a> {
    graph: &'a mut Graph,
    /// For each variable, the lambda that it cannot be lifted out of.
    homes: Vec<Option<Variable>>,
    /// For each variable that names a function, how many arguments that takes.
    arities: Vec<usize>,
}

pub fn pin_computations(graph: &mut Graph) {
    let variables = graph.bodies.len();
    let mut pinner = Pinner {
        graph,
        homes: vec![None; variables],
        arities: vec![0; variables],
    };
    // Each place with its innermost lambda, and how many arguments it has.
    let mut pending = vec![(Place::Root, None, 0)];
    while let Some((place, lambda, arguments)) = pending.pop() {
        let expr = *pinner.graph.at(place);
        match expr.view() {
            View::Lam(variable) => {
                pinner.homes[variable.index()] = Some(variable);
                pending.push((Place::Body(variable), Some(variable), 0));
            }
            View::Fix(variable) => {
                pinner.arities[variable.index()] = pinner.arity(expr);
                pending.push((Place::Body(variable), lambda, 0));
            }
            View::App(at) => {
                let [function_place, argument_place] =
                    [Place::Function(at as u32), Place::Argument(at as u32)];
                pending.push((argument_place, lambda, 0));
                if let Some((name, value)) = pinner.graph.as_let(expr) {
                    pinner.arities[name.index()] = pinner.arity(value);
                    // A computation is about to be pinned itself, and then so is whatever uses it.
                    pinner.homes[name.index()] =
                        lambda.filter(|_| pinner.graph.split(value).is_some());
                    pending.push((Place::Body(name), lambda, 0));
                } else if let Some(parameter) =
                    lambda.filter(|parameter| pinner.would_be_lifted(at, *parameter, arguments + 1))
                {
                    pending.push((pinner.pin(function_place, parameter), lambda, 0));
                } else {
                    pending.push((function_place, lambda, arguments + 1));
                }
            }
            _ => {}
        }
    }
}

impl Pinner<'_> {
    fn arity(&self, expr: Expr) -> usize {
        match expr.view() {
            View::Var(variable) => self.arities[variable.index()],
            View::Fix(variable) => self
                .graph
                .leading_lambdas(self.graph.body(variable))
                .count(),
            _ => self.graph.leading_lambdas(expr).count(),
        }
    }

    /// Whether the application is the first of a call with so many arguments, and a computation
    /// that would leave the lambda.
    fn would_be_lifted(&self, at: usize, parameter: Variable, arguments: usize) -> bool {
        let [head, first] = self.graph.applications[at];
        let stays = |expr: Expr| {
            let mut used = self
                .graph
                .walk(expr)
                .take(MAX_SEARCH)
                .filter_map(Expr::as_variable);
            used.any(|variable| self.homes[variable.index()] == Some(parameter))
        };
        self.graph.split(head).is_none()
            && self.arity(head) <= arguments
            && !stays(head)
            && !stays(first)
    }

    /// Returns the new place of what was at `place`.
    fn pin(&mut self, place: Place, parameter: Variable) -> Place {
        let head = *self.graph.at(place);
        let [constant_place, dropped_place] = self.graph.open_application(place);
        let [bird_place, head_place] = self.graph.open_application(constant_place);
        *self.graph.at(bird_place) = View::Constant(Token::Combinator(Combinator::K)).into();
        *self.graph.at(head_place) = head;
        *self.graph.at(dropped_place) = View::Var(parameter).into();
        head_place
    }
}
