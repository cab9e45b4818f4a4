//! What is shared, and what may run more than once. Every pass takes both from here.
//!
//! A term is either a [value](is_value) or a *computation*, which becomes a thunk where it is an argument or
//! the value of a `let`. A thunk does its work at most once, and then keeps its result for as long as
//! anything refers to it. So a pass can do harm in two ways:
//!
//! - Moving a computation *into* a body that [may repeat](may_repeat) repeats its work. From
//!   `let t = f a in λx.t x` to `λx.f a x`, every call computes `f a` again.
//! - Moving a computation *out of* such a body, or merging two equal computations, keeps the result
//!   alive. From `λx.sum (upto n)` to `let t = upto n in λx.sum t`, the whole list stays in memory.
//!
//! A value can be moved or copied freely, since making it is no work and it holds only its variables.

use std::mem::take;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::ir::{Expr, Graph, Variable, View};

/// Whether evaluating `expr` is no work: it is a variable, a constant or a function, recursive or not.
pub fn is_value(graph: &Graph, expr: Expr) -> bool {
    match expr.view() {
        View::App(_) => false,
        View::Fix(variable) => graph.body(variable).as_lambda().is_some(),
        _ => true,
    }
}

/// Whether the body of `binder` may run more than once for one evaluation of the binder. A lambda that
/// `is_applied` on the spot is a `let`, and runs once. Any other may be called many times, and the body
/// of a `fix` runs again at each level of the recursion, whether or not it is a function.
pub fn may_repeat(binder: View, is_applied: bool) -> bool {
    matches!(binder, View::Fix(_)) || !is_applied
}

/// How a variable is used in its scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Never,
    /// In one place, which is evaluated at most once.
    Once,
    /// In one place, inside a body that may repeat.
    OnceRepeated,
    /// Only as `x x`, in one place, which is evaluated at most once.
    SelfAppliedOnce,
    /// Only as `x x`, in one place, inside a body that may repeat.
    SelfAppliedRepeated,
    /// Only as `x x`, in several places.
    SelfApplied,
    Many,
}

pub struct Usages<'a> {
    usage: BumpVec<'a, Usage>,
    /// For each variable, how many bodies that may repeat enclose its scope.
    depth: BumpVec<'a, u32>,
    /// Still to be analysed, and the positions among them that no lambda has taken yet.
    arguments: Vec<Argument>,
    unclaimed: Vec<usize>,
}

struct Argument {
    expr: Expr,
    depth: u32,
    /// The variable that takes it, if that is known. Uses inside a dead argument do not count.
    bound_to: Option<Variable>,
}

impl<'a> Usages<'a> {
    /// An empty table with capacity for `variables` variables.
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

    /// Records the variables that `root` binds.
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
