//! Turns partial applications of known functions into lambdas.
//!
//! A function's *arity* here is how many arguments it takes before it does any real work. With
//! fewer, a call only builds a closure, so `f a` may become `λx.f a x`. That is a β-equality, since
//! `f a` reduces to a lambda, and the simplifier is then free to move the call to where its other
//! arguments are. Bracket abstraction leaves many such calls, each shared for no gain.
//!
//! **No work is repeated**: the lambda [may repeat](super::sharing::may_repeat), but its arguments are
//! [values](is_value), and all that it repeats is the building of closures.
//!
//! **Nothing lives longer**: the lambda holds `f` and `a` for as long as it lives, so it must hold nothing
//! that the call's value would have let go. Hence an argument that `f` drops is left out, and a function has no
//! arity past a call that still passes such an argument: until that is gone, its variables only seem to be used.

use bumpalo::Bump;

use super::sharing::is_value;
use super::tuning::{LOOKAHEAD, MAX_ARITY};
use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};

struct Arities<'a> {
    graph: &'a mut Graph,
    /// For each variable, the arity of its value, or 0.
    known: &'a mut [u8],
    /// For each variable, a bit for each parameter that its value never uses, the first one lowest.
    dropped: &'a mut [u16],
    occurrences: Occurrences,
}

const _: () = assert!(MAX_ARITY as u32 <= u16::BITS);

/// Returns whether there was any to turn.
pub fn expand_partial_applications(graph: &mut Graph, arena: &Bump) -> bool {
    let mut arities = Arities {
        known: arena.alloc_slice_fill_copy(graph.bodies.len(), 0),
        dropped: arena.alloc_slice_fill_copy(graph.bodies.len(), 0),
        occurrences: Occurrences::count(graph),
        graph,
    };
    let mut changed = false;
    let mut pending = vec![(Place::Root, false)];
    // Each place comes with whether a call there would become a thunk. A `let`'s value is visited before its scope.
    while let Some((place, is_suspended)) = pending.pop() {
        let expr = *arities.graph.at(place);
        if is_suspended
            && let (head, 1..) = arities.head_of(expr)
            && let View::Fix(variable) = head.view()
        {
            arities.of_recursion(variable);
        }
        match expr.view() {
            View::App(_) if is_suspended && arities.of_call(expr) > 0 => {
                arities.leave_out_dropped_arguments(expr);
                let variable = arities.graph.variable();
                arities.graph.bodies[variable.index()] =
                    arities.graph.app(expr, View::Var(variable).into());
                *arities.graph.at(place) = View::Lam(variable).into();
                changed = true;
            }
            View::App(at) => {
                if let Some((variable, value)) = arities.graph.as_let(expr) {
                    arities.known[variable.index()] = arities.of_value(value);
                    arities.dropped[variable.index()] = arities.dropped_by(value);
                }
                pending.extend([
                    (Place::Function(at as u32), false),
                    (Place::Argument(at as u32), true),
                ]);
            }
            View::Fix(variable) => {
                arities.of_recursion(variable);
                pending.push((Place::Body(variable), true));
            }
            View::Lam(variable) => pending.push((Place::Body(variable), false)),
            _ => {}
        }
    }
    changed
}

impl Arities<'_> {
    /// The head of a call, and how many arguments it has, up to [`MAX_ARITY`].
    fn head_of(&self, mut call: Expr) -> (Expr, u8) {
        let mut given = 0;
        while let Some([function, _]) = self.graph.split(call).filter(|_| given < MAX_ARITY) {
            (call, given) = (function, given + 1);
        }
        (call, given)
    }

    /// The bits for [`dropped`](Self::dropped).
    fn dropped_by(&self, mut value: Expr) -> u16 {
        let (mut bits, mut parameters) = (0, 0);
        for _ in 0..LOOKAHEAD {
            let variable = match (value.view(), self.graph.as_let(value)) {
                (View::Lam(parameter), _) if parameters < MAX_ARITY => {
                    bits |= u16::from(self.occurrences.are_exactly(parameter, 0)) << parameters;
                    parameters += 1;
                    parameter
                }
                (View::Fix(variable), _) | (_, Some((variable, _))) => variable,
                _ => break,
            };
            value = self.graph.body(variable);
        }
        match self.head_of(value) {
            (head, given) if let (Some(function), 0) = (head.as_variable(), parameters) => {
                self.dropped[function.index()] >> given
            }
            _ => bits,
        }
    }

    /// The applications in a partial call whose argument is dropped, and not yet left out.
    fn dropped_arguments(&self, call: Expr) -> impl Iterator<Item = usize> {
        let (head, given) = self.head_of(call);
        let bits = head
            .as_variable()
            .map_or(0, |function| self.dropped[function.index()]);
        let calls = std::iter::successors(Some(call), |call| Some(self.graph.split(*call)?[0]));
        (0..given)
            .rev()
            .zip(calls)
            .filter_map(move |(nth, call)| match call.view() {
                View::App(at) if bits >> nth & 1 == 1 && self.graph.applications[at][1] != head => {
                    Some(at)
                }
                _ => None,
            })
    }

    /// The function itself stands in for each, since the lambda holds that anyway.
    fn leave_out_dropped_arguments(&mut self, call: Expr) {
        let (head, _) = self.head_of(call);
        for at in Vec::from_iter(self.dropped_arguments(call)) {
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
        self.dropped[variable.index()] = self.dropped_by(body);
        let scopes = std::iter::successors(Some(body), |expr| {
            Some(self.graph.body(self.graph.as_let(*expr)?.0))
        });
        let is_function = scopes
            .take(LOOKAHEAD)
            .any(|scope| scope.as_lambda().is_some());
        let mut assumed = if is_function { MAX_ARITY } else { 0 };
        loop {
            self.known[variable.index()] = assumed;
            let found = self.of_function(body);
            if found >= assumed {
                return assumed;
            }
            assumed = found;
        }
    }

    /// Counts leading lambdas, past any `let`s that only build a closure for one use. A closure with several uses
    /// may be a storey of a tower, which fusion can simplify only if all calls share the closure. Building data is work
    /// worth sharing too, so a constructor counts only its fields.
    fn of_function(&mut self, mut expr: Expr) -> u8 {
        let mut lambdas = 0;
        for _ in 0..LOOKAHEAD {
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
                let is_shared = !self.occurrences.are_exactly(variable, 1);
                if arity == 0 || is_shared || self.dropped_arguments(value).next().is_some() {
                    break;
                }
                self.dropped[variable.index()] = self.dropped_by(value);
                expr = self.graph.body(variable);
            } else if lambdas == 0 {
                return self.of_call(expr);
            } else {
                break;
            }
        }
        lambdas.min(MAX_ARITY.into()) as u8
    }

    /// How many more arguments a known function takes, when it is applied only to values.
    fn of_call(&self, mut expr: Expr) -> u8 {
        for given in 0..MAX_ARITY {
            match (expr.view(), self.graph.split(expr)) {
                (View::Var(function), _) => {
                    return self.known[function.index()].saturating_sub(given);
                }
                // Without a name, it could not stand in for an argument that it drops.
                (View::Fix(function), _) if self.dropped[function.index()] == 0 => {
                    return self.known[function.index()].saturating_sub(given);
                }
                (_, Some([function, argument])) if is_value(self.graph, argument) => {
                    expr = function
                }
                _ => break,
            }
        }
        0
    }
}
