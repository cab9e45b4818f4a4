//! How each variable is used, which decides what may be done with its value.

use std::mem::take;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::ir::{Expr, Graph, Variable, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Never,
    /// In one place, which is evaluated at most once.
    Once,
    /// In one place, inside a lambda that may be called many times.
    OnceUnderLambda,
    /// Only as `x x`, in one place.
    SelfAppliedOnce,
    /// Only as `x x`.
    SelfApplied,
    Many,
}

pub struct Usages<'a> {
    usage: BumpVec<'a, Usage>,
    /// For each variable, how many lambdas that may be called many times enclose its scope.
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
    /// With room for so many variables.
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
                    self.note_self_application(variable);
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
                    View::Lam(variable) => {
                        match unclaimed.pop() {
                            Some(at) => arguments[at].bound_to = Some(variable),
                            None => depth += 1,
                        }
                        self.depth[variable.index()] = depth;
                        expr = graph.body(variable);
                    }
                    View::Fix(variable) => {
                        unclaimed.clear();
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
            Usage::Never => Usage::OnceUnderLambda,
            _ => Usage::Many,
        };
    }

    fn note_self_application(&mut self, variable: Variable) {
        self.usage[variable.index()] = match self.of(variable) {
            Usage::Never => Usage::SelfAppliedOnce,
            Usage::SelfAppliedOnce | Usage::SelfApplied => Usage::SelfApplied,
            _ => Usage::Many,
        };
    }
}
