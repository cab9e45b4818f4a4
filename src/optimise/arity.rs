//! Turns partial applications of known functions into lambdas.
//!
//! A function's *arity* here is how many arguments it takes before it does any real work. With
//! fewer, a call only builds a closure, so `f a` may become `λx.f a x`. That is a β-equality, since
//! `f a` reduces to a lambda, and the simplifier is then free to move the call to where its other
//! arguments are. Bracket abstraction leaves many such calls, each shared for no gain.

use bumpalo::Bump;

use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};

const MAX_ARITY: u8 = 12;

struct Arities<'a> {
    graph: &'a mut Graph,
    /// For each variable, the arity of its value, or 0.
    known: &'a mut [u8],
    /// For each variable that a `let` binds, its value.
    values: &'a mut [Expr],
    occurrences: Occurrences,
}

/// Returns whether there was any to turn.
pub fn expand_partial_applications(graph: &mut Graph, arena: &Bump) -> bool {
    let mut arities = Arities {
        known: arena.alloc_slice_fill_copy(graph.bodies.len(), 0),
        values: arena.alloc_slice_fill_copy(graph.bodies.len(), Expr::UNSET),
        occurrences: Occurrences::count(graph),
        graph,
    };
    let mut changed = false;
    let mut pending = vec![(Place::Root, false)];
    // Each place comes with whether it is an argument. A `let`'s value is visited before its scope.
    while let Some((place, is_argument)) = pending.pop() {
        let expr = *arities.graph.at(place);
        match expr.view() {
            View::App(_) if is_argument && arities.of_call(expr) > 0 => {
                arities.forget_dropped_arguments(expr);
                let variable = arities.graph.variable();
                arities.graph.bodies[variable.index()] =
                    arities.graph.app(expr, View::Var(variable).into());
                *arities.graph.at(place) = View::Lam(variable).into();
                changed = true;
            }
            View::App(at) => {
                if let Some((variable, value)) = arities.graph.as_let(expr) {
                    arities.known[variable.index()] = arities.of_value(value);
                    arities.values[variable.index()] = value;
                }
                pending.extend([
                    (Place::Function(at as u32), false),
                    (Place::Argument(at as u32), true),
                ]);
            }
            View::Fix(variable) => {
                arities.of_recursion(variable);
                pending.push((Place::Body(variable), false));
            }
            View::Lam(variable) => pending.push((Place::Body(variable), false)),
            _ => {}
        }
    }
    changed
}

impl Arities<'_> {
    /// The call's value would not have held an argument that the function drops, so the lambda
    /// must not either. The function itself stands in for it.
    fn forget_dropped_arguments(&mut self, call: Expr) {
        let (mut applications, mut head) = (Vec::new(), call);
        while let View::App(at) = head.view() {
            applications.push(at);
            head = self.graph.applications[at][0];
        }
        let value = head
            .as_variable()
            .map_or(head, |function| self.values[function.index()]);
        let parameters = self
            .graph
            .leading_lambdas(value)
            .zip(applications.into_iter().rev());
        let dropped: Vec<usize> = parameters
            .filter(|(parameter, _)| self.occurrences.are_exactly(*parameter, 0))
            .map(|(_, at)| at)
            .collect();
        for at in dropped {
            self.graph.applications[at][1] = head;
        }
    }

    fn of_value(&mut self, value: Expr) -> u8 {
        match value.view() {
            View::Fix(variable) => self.of_recursion(variable),
            _ => self.of_function(value),
        }
    }

    /// Assumes the best of the recursive calls, and lowers that until the body bears it out.
    fn of_recursion(&mut self, variable: Variable) -> u8 {
        let body = self.graph.body(variable);
        let mut assumed = if let View::Lam(_) = body.view() {
            MAX_ARITY
        } else {
            0
        };
        loop {
            self.known[variable.index()] = assumed;
            let found = self.of_function(body);
            if found >= assumed {
                return assumed;
            }
            assumed = found;
        }
    }

    /// Counts leading lambdas, past any `let`s that only build closures. Building data is work
    /// worth sharing, so a constructor counts only its fields.
    fn of_function(&mut self, mut expr: Expr) -> u8 {
        let mut lambdas = 0;
        for _ in 0..8 * MAX_ARITY {
            if let Some(fields) = self.graph.constructor_fields(expr, &self.occurrences) {
                lambdas += fields;
                break;
            } else if let Some((nth, last)) = self.graph.leading_lambdas(expr).enumerate().last() {
                (lambdas, expr) = (lambdas + nth + 1, self.graph.body(last));
            } else if let Some((variable, value)) = self.graph.as_let(expr) {
                let arity = if let View::Lam(_) = value.view() {
                    1
                } else {
                    self.of_call(value)
                };
                self.known[variable.index()] = arity;
                if arity == 0 {
                    break;
                }
                expr = self.graph.body(variable);
            } else if lambdas == 0 {
                return self.of_call(expr);
            } else {
                break;
            }
        }
        lambdas.min(MAX_ARITY.into()) as u8
    }

    /// How many more arguments a known function takes, when it is applied to variables only.
    fn of_call(&self, mut expr: Expr) -> u8 {
        for given in 0..MAX_ARITY {
            match (expr.view(), self.graph.split(expr)) {
                (View::Var(function), _) => {
                    return self.known[function.index()].saturating_sub(given);
                }
                (_, Some([function, argument])) if matches!(argument.view(), View::Var(_)) => {
                    expr = function
                }
                _ => break,
            }
        }
        0
    }
}
