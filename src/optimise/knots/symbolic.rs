//! A symbolic call-by-name evaluator, with which [`super::synchronous`] follows the code of a knot. It
//! reduces a term until the head is a lambda without an argument, a `fix`, or something that is not known at
//! compile time. For example, `(λx.x a) d` with unknown data `d` stops at the head `d`, with the argument
//! `a`.
//!
//! Evaluation has a limit on its steps. Every method that returns an `Option` returns `None` once the steps
//! have run out.

use rustc_hash::FxHashMap;

use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::Linked;

/// An index into [`ByNameEvaluator::symbols`].
pub type SymbolId = usize;
/// An environment, which is a linked list of bindings: the index of the newest one in
/// [`ByNameEvaluator::bindings`], or `None` if there are no bindings.
pub type ByNameEnvironment = Option<usize>;

#[derive(Clone, Copy)]
pub enum Symbol {
    /// An unevaluated term, with an environment that gives the values of the variables bound inside the knot.
    Term(Expr, ByNameEnvironment),
    /// Data that is not known at compile time. If it is a field of other unknown data, as the tail of an
    /// unknown list is, this holds the id of that other data.
    Unknown(Option<SymbolId>),
}

/// The head at which [`ByNameEvaluator::head`] stopped evaluating.
pub enum StuckHead {
    /// A lambda that has no argument, given by its parameter and its environment.
    Lambda(Variable, ByNameEnvironment),
    /// A `fix`, which the evaluator does not enter. The [`SymbolId`] is the last symbol that was looked up on
    /// the way to the `fix`. The checker uses it to tell a function's call of itself from a first call.
    Recursion(Variable, ByNameEnvironment, SymbolId),
    Unknown(SymbolId),
    /// A primitive, with the number of its integer operands. An integer constant counts as a primitive with
    /// none.
    Primitive(usize),
    /// A constant, or a variable that is bound outside the knot, with no arguments. The knot only passes it
    /// along, so it is not evaluated.
    Outside,
}

pub struct ByNameEvaluator<'g> {
    pub graph: &'g Graph,
    /// For each variable that a `let` binds, its value. For each variable that a `fix` binds, that whole
    /// `fix`.
    definitions: FxHashMap<Variable, Expr>,
    /// The parameter `x`, if the whole program is `λx.B`. In a stream function it is the input list, and
    /// otherwise it is a variable of the normal form. Either way it is treated as unknown data.
    input: Option<Variable>,
    pub symbols: Vec<Symbol>,
    bindings: Vec<(Variable, SymbolId, ByNameEnvironment)>,
    pub steps_left: usize,
}

impl<'g> ByNameEvaluator<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let definition = |part: Expr| match part.view() {
            View::Fix(variable) => Some((variable, part)),
            _ => graph.as_let(part),
        };
        let scope = |expr: &Expr| Some(graph.body(graph.as_let(*expr)?.0));
        let program = std::iter::successors(Some(graph.root), scope).last();
        Self {
            graph,
            input: program.and_then(Expr::as_lambda),
            definitions: graph.walk(graph.root).filter_map(definition).collect(),
            symbols: Vec::new(),
            bindings: Vec::new(),
            steps_left: 0,
        }
    }

    pub fn step(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        Some(())
    }

    pub fn add(&mut self, symbol: Symbol) -> SymbolId {
        self.symbols.push(symbol);
        self.symbols.len() - 1
    }

    /// Returns the body of the `Lam` or `Fix` that binds `variable`, in the environment `around` extended
    /// with `variable` bound to `value`.
    pub fn enter(
        &mut self,
        variable: Variable,
        value: SymbolId,
        around: ByNameEnvironment,
    ) -> Symbol {
        self.bindings.push((variable, value, around));
        Symbol::Term(self.graph.body(variable), Some(self.bindings.len() - 1))
    }

    /// Returns `Some(Some(value))` if `expr` is a variable that `environment` binds, `Some(None)` if it is
    /// anything else, and `None` if the steps have run out.
    fn look_up(
        &mut self,
        expr: Expr,
        mut environment: ByNameEnvironment,
    ) -> Option<Option<SymbolId>> {
        while let (Some(variable), Some(at)) = (expr.as_variable(), environment) {
            self.step()?;
            let (bound, value, older) = self.bindings[at];
            if bound == variable {
                return Some(Some(value));
            }
            environment = older;
        }
        Some(None)
    }

    /// The values that `environment` gives to the variables in `expr`, without duplicates.
    pub fn captures(
        &mut self,
        expr: Expr,
        environment: ByNameEnvironment,
    ) -> Option<Vec<SymbolId>> {
        let mut captures = Vec::new();
        for part in self.graph.walk(expr) {
            self.step()?;
            captures.extend(self.look_up(part, environment)?);
        }
        captures.sort_unstable();
        captures.dedup();
        Some(captures)
    }

    /// Whether `symbol` is unknown data, or is a term that captures unknown data, directly or through other
    /// terms.
    pub fn holds_data(&mut self, symbol: SymbolId) -> Option<bool> {
        let mut pending = vec![symbol];
        while let Some(symbol) = pending.pop() {
            match self.symbols[symbol] {
                Symbol::Term(expr, environment) => {
                    pending.extend(self.captures(expr, environment)?)
                }
                Symbol::Unknown(_) => return Some(true),
            }
        }
        Some(false)
    }

    /// The value of `expr` if it is a name that has a definition, and otherwise `expr`.
    fn named_by(&self, expr: Expr) -> Expr {
        *(expr.as_variable().and_then(|it| self.definitions.get(&it))).unwrap_or(&expr)
    }

    /// Whether `symbol` is a lambda with a recursion in it, as the list `ones = λz.z 1 ones` is. A lambda makes its
    /// fields anew at each call, so such a list can be endless and yet take no space.
    pub fn may_be_endless(&mut self, symbol: SymbolId) -> Option<bool> {
        let Symbol::Term(expr, _) = self.symbols[symbol] else {
            return Some(false);
        };
        let value = self.named_by(expr);
        if let View::Lam(_) | View::Fix(_) = value.view() {
            for part in self.graph.walk(value) {
                self.step()?;
                if let View::Fix(_) = self.named_by(part).view() {
                    return Some(true);
                }
            }
        }
        Some(false)
    }

    /// Whether `arguments`, with the first on top, only take heads and tails of the list that is applied to them.
    /// `λh t.h` does that, and so does `λh t _.t` together with the case for the empty list after it.
    fn only_select(&self, mut arguments: &[SymbolId]) -> bool {
        while let [rest @ .., first] = arguments
            && let Symbol::Term(expr, _) = self.symbols[*first]
            && let ref all @ [head, tail, ..] =
                Vec::from_iter(self.graph.leading_lambdas(self.named_by(expr)).take(3))[..]
            && let Some(result) = self.graph.body(all[all.len() - 1]).as_variable()
            && (result == head || result == tail)
            && let Some(left) = rest.len().checked_sub(all.len() - 2)
        {
            arguments = &rest[..left];
        }
        arguments.is_empty()
    }

    /// Evaluates the symbol `id` applied to `arguments`, until the head cannot be reduced further.
    /// `arguments` is a stack with the first argument on top, and afterwards holds the arguments of the
    /// returned head.
    ///
    /// Returns `None` if the steps run out. Also returns `None` at a call of a parameter that is bound
    /// outside the knot, since that unknown function might do anything.
    pub fn head(&mut self, mut id: SymbolId, arguments: &mut Vec<SymbolId>) -> Option<StuckHead> {
        let mut symbol = self.symbols[id];
        while let Symbol::Term(expr, environment) = symbol {
            self.step()?;
            symbol = match expr.view() {
                View::App(at) => {
                    let [function, argument] = self.graph.applications[at];
                    let known = self.look_up(argument, environment)?;
                    let new = || self.add(Symbol::Term(argument, environment));
                    arguments.push(known.unwrap_or_else(new));
                    Symbol::Term(function, environment)
                }
                View::Lam(parameter) => match arguments.pop() {
                    Some(argument) => self.enter(parameter, argument, environment),
                    None => return Some(StuckHead::Lambda(parameter, environment)),
                },
                View::Fix(name) => return Some(StuckHead::Recursion(name, environment, id)),
                _ if let Some(value) = self.look_up(expr, environment)? => {
                    id = value;
                    self.symbols[id]
                }
                // A value from outside the knot whose head or tail is taken, as in `head row`, is a list.
                View::Var(name)
                    if (self.definitions.get(&name))
                        .is_none_or(|it| matches!(it.view(), View::App(_)))
                        && !arguments.is_empty()
                        && self.only_select(arguments) =>
                {
                    return Some(StuckHead::Unknown(self.add(Symbol::Unknown(None))));
                }
                View::Var(name)
                    if let Some(&value) = self.definitions.get(&name)
                        && (!arguments.is_empty() || value.as_lambda().is_some()) =>
                {
                    Symbol::Term(value, None)
                }
                _ if arguments.is_empty() => return Some(StuckHead::Outside),
                View::Constant(token) if let Some(linked) = Linked::of(token) => {
                    return Some(StuckHead::Primitive(match linked {
                        Linked::Primitive(primitive) => primitive.operand_count(),
                        Linked::Integer(_) => 0,
                    }));
                }
                View::Var(name) if Some(name) == self.input => {
                    return Some(StuckHead::Unknown(self.add(Symbol::Unknown(None))));
                }
                _ => return None,
            };
        }
        Some(StuckHead::Unknown(id))
    }
}
