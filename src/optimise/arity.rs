//! Arity analysis and η-expansion: turns partial applications of known functions into lambdas.
//!
//! ```text
//! let f = λx y.B in let t = f a in …   becomes   let f = λx y.B in let t = λy.f a y in …
//! ```
//!
//! A function's *arity* is the number of arguments that it takes before it does any real work. A call with
//! fewer arguments only builds a closure, so nothing is gained by sharing the call. Once `f a` is a lambda,
//! the simplifier is free to move it to where its other arguments are. Bracket abstraction leaves many such
//! calls. The normal form does not change, since `f a` reduces to a lambda by β-steps alone.
//!
//! A call is not expanded if its function is unknown, if it has as many arguments as the function's arity, or
//! if an argument is a computation, as in `f (g a)`.
//!
//! **No work is repeated**: the new lambda [may run more than once](super::sharing::may_repeat), but the
//! arguments in it are [values](is_value), so all that it repeats is the building of closures.
//!
//! **Nothing lives longer**: the new lambda keeps `f` and `a` alive, whereas evaluating `f a` would release
//! `a` if `f` never used it. So an argument that `f` does not use is removed from the call. Until that has
//! been done, the variables in such an argument look used although they are not. So when a function's body
//! starts with a `let` of such a call, the lambdas after that `let` do not count towards its arity.

use bumpalo::Bump;

use super::sharing::is_value;
use super::tuning::{LOOKAHEAD, MAX_ARITY};
use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};

struct Arities<'a> {
    graph: &'a mut Graph,
    /// For each variable, the arity of the function that it is bound to, or 0 if that is not known.
    known: &'a mut [u8],
    /// For each variable, the parameters that its function never uses. Bit n stands for parameter n, counted
    /// from 0, so `λx y.x` has `0b10`.
    dropped: &'a mut [u16],
    occurrences: Occurrences,
}

const _: () = assert!(MAX_ARITY as u32 <= u16::BITS);

/// Rewrites each partial application `f a` that would become a thunk as `λx.f a x`. Returns whether it
/// rewrote any.
pub fn expand_partial_applications(graph: &mut Graph, arena: &Bump) -> bool {
    let mut arities = Arities {
        known: arena.alloc_slice_fill_copy(graph.bodies.len(), 0),
        dropped: arena.alloc_slice_fill_copy(graph.bodies.len(), 0),
        occurrences: Occurrences::count(graph),
        graph,
    };
    let mut changed = false;
    let mut pending = vec![(Place::Root, false)];
    // `is_suspended` says that a call at `place` would become a thunk. The value of a `let` is visited before
    // its scope, so the arity of a name is known at the name's uses.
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
    /// Returns the head of `call` and its number of arguments: `f` and 2 for `f a b`. It stops after
    /// [`MAX_ARITY`] arguments, and then returns the rest of the spine as the head.
    fn head_of(&self, mut call: Expr) -> (Expr, u8) {
        let mut given = 0;
        while let Some([function, _]) = self.graph.split(call).filter(|_| given < MAX_ARITY) {
            (call, given) = (function, given + 1);
        }
        (call, given)
    }

    /// The parameters that the function `value` never uses, as a bit set for [`dropped`](Self::dropped).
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

    /// The indices of the applications in the spine of `call` whose argument the function never uses. It
    /// skips those that [`Self::leave_out_dropped_arguments`] has already replaced.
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

    /// Replaces each argument of `call` that the function never uses by the function itself, so that the
    /// argument is not kept alive: `f a` becomes `f f`. The call refers to `f` anyway.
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

    /// Finds and records the arity of the `fix` that binds `variable`, by fixed-point iteration. It assumes
    /// that recursive calls have the greatest arity, and lowers that assumption until the body has at least
    /// the assumed arity.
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

    /// The arity of `expr`, which is the number of its leading lambdas.
    ///
    /// The count continues past a `let` that only builds a closure for one use. It stops at a closure with
    /// several uses: that may be a storey of a tower, which fusion can simplify only if all calls share the
    /// closure. Building data is also work worth sharing, so the arity of a constructor is the number of its
    /// fields.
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

    /// If `expr` is a known function applied only to values, the number of arguments that it still lacks.
    /// Otherwise 0.
    fn of_call(&self, mut expr: Expr) -> u8 {
        for given in 0..MAX_ARITY {
            match (expr.view(), self.graph.split(expr)) {
                (View::Var(function), _) => {
                    return self.known[function.index()].saturating_sub(given);
                }
                // A `fix` at the head of a call qualifies only if it uses all its parameters. An unused
                // argument must be replaced by the function's name, and a `fix` has no name outside its own
                // body.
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
