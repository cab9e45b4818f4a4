//! Defines for all passes which terms are computations and which bodies may run more than once. Also has the
//! occurrence analysis, [`Usages`], which finds how each variable is used.
//!
//! A term is either a [value](is_value) or a *computation*. A computation becomes a thunk where it is an
//! argument or the value of a `let`. A thunk does its work at most once, and then keeps its result for as
//! long as anything refers to it. So a pass can do harm in two ways:
//!
//! - Moving a computation *into* a body that [may run more than once](may_repeat) repeats its work. If
//!   `let t = f a in λx.t x` becomes `λx.f a x`, every call computes `f a` again.
//! - Moving a computation *out of* such a body, or merging two equal computations, keeps the result alive. If
//!   `λx.sum (upto n)` becomes `let t = upto n in λx.sum t`, the whole list stays in memory.
//!
//! A value can be moved or copied freely, since making it takes no work and it keeps only its free variables
//! alive.

use std::mem::take;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::ir::{Expr, Graph, Variable, View};

/// Whether `expr` takes no work to evaluate: it is a variable, a constant or a function, which may be
/// recursive.
pub fn is_value(graph: &Graph, expr: Expr) -> bool {
    match expr.view() {
        View::App(_) => false,
        View::Fix(variable) => graph.body(variable).as_lambda().is_some(),
        _ => true,
    }
}

/// Whether the body of the `Lam` or `Fix` `binder` may run more than once each time the binder is evaluated.
///
/// `is_applied` says that the binder has an argument, as in `(λx.B) a`. Such a lambda is a `let`, and its
/// body runs once. Any other lambda may be called many times. The body of a `fix` runs again at each level of
/// the recursion, whether or not it is a function.
pub fn may_repeat(binder: View, is_applied: bool) -> bool {
    matches!(binder, View::Fix(_)) || !is_applied
}

/// How a variable is used in its scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Never,
    /// Used in one place, which is evaluated at most once: `x` in `let x = a in f x`.
    Once,
    /// Used in one place, inside a body that may run more than once: `x` in `let x = a in λy.x y`.
    OnceRepeated,
    /// Used only in one self-application `x x`, which is evaluated at most once.
    SelfAppliedOnce,
    /// Used only in one self-application `x x`, inside a body that may run more than once.
    SelfAppliedRepeated,
    /// Used only in self-applications `x x`, of which there are several.
    SelfApplied,
    Many,
}

pub struct Usages<'a> {
    usage: BumpVec<'a, Usage>,
    /// For each variable, the number of bodies that may run more than once and enclose the variable's scope.
    /// A use at a greater depth than this may be evaluated repeatedly.
    depth: BumpVec<'a, u32>,
    /// The worklist of arguments that have yet to be analysed.
    arguments: Vec<Argument>,
    /// The indices in `arguments` of the current spine's arguments that no lambda has been matched with yet.
    unclaimed: Vec<usize>,
}

struct Argument {
    expr: Expr,
    depth: u32,
    /// The parameter that this argument is bound to, if that is known: `x` for `a` in `(λx.B) a`. If the
    /// parameter is never used, the argument is dead code, and uses of variables inside it are not counted.
    bound_to: Option<Variable>,
}

impl<'a> Usages<'a> {
    /// Makes an empty table with capacity for `variables` variables.
    pub fn new(variables: usize, arena: &'a Bump) -> Self {
        Self {
            usage: BumpVec::with_capacity_in(variables, arena),
            depth: BumpVec::with_capacity_in(variables, arena),
            arguments: Vec::new(),
            unclaimed: Vec::new(),
        }
    }

    pub fn of(&self, variable: Variable) -> Usage {
        self.usage[variable.index()]
    }

    /// Finds and records the [`Usage`] of each variable that is bound inside `root`.
    pub fn analyse(&mut self, graph: &Graph, root: Expr) {
        self.usage.resize(graph.bodies.len(), Usage::Never);
        self.depth.resize(graph.bodies.len(), 0);
        let (mut arguments, mut unclaimed) = (take(&mut self.arguments), take(&mut self.unclaimed));
        arguments.push(Argument {
            expr: root,
            depth: 0,
            bound_to: None,
        });
        while let Some(Argument {
            mut expr,
            mut depth,
            bound_to,
        }) = arguments.pop()
        {
            if bound_to.is_some_and(|variable| self.of(variable) == Usage::Never) {
                continue;
            }
            unclaimed.clear();
            loop {
                if let Some(variable) = graph.self_applied(expr) {
                    self.note_self_application(variable, depth);
                    break;
                }
                match expr.view() {
                    View::App(at) => {
                        let [function, argument] = graph.applications[at];
                        unclaimed.push(arguments.len());
                        arguments.push(Argument {
                            expr: argument,
                            depth,
                            bound_to: None,
                        });
                        expr = function;
                    }
                    binder @ (View::Lam(variable) | View::Fix(variable)) => {
                        if may_repeat(binder, !unclaimed.is_empty()) {
                            unclaimed.clear();
                            depth += 1;
                        } else if let Some(at) = unclaimed.pop() {
                            arguments[at].bound_to = Some(variable);
                        }
                        self.depth[variable.index()] = depth;
                        expr = graph.body(variable);
                    }
                    View::Var(variable) => break self.note_use(variable, depth),
                    View::Constant(_) | View::Outer(_) => break,
                }
            }
        }
        (self.arguments, self.unclaimed) = (arguments, unclaimed);
    }

    fn note_use(&mut self, variable: Variable, depth: u32) {
        self.usage[variable.index()] = match self.of(variable) {
            Usage::Never if depth == self.depth[variable.index()] => Usage::Once,
            Usage::Never => Usage::OnceRepeated,
            _ => Usage::Many,
        };
    }

    fn note_self_application(&mut self, variable: Variable, depth: u32) {
        self.usage[variable.index()] = match self.of(variable) {
            Usage::Never if depth == self.depth[variable.index()] => Usage::SelfAppliedOnce,
            Usage::Never => Usage::SelfAppliedRepeated,
            Usage::Once | Usage::OnceRepeated | Usage::Many => Usage::Many,
            _ => Usage::SelfApplied,
        };
    }
}
