//! Evaluates part of a graph by name, until it comes to something that is not known at compile time.
//!
//! Every method gives `None` once the steps have run out.

use rustc_hash::FxHashMap;

use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::Linked;

/// A position in [`ByNameEvaluator::symbols`].
pub type SymbolId = usize;
/// The newest binding in scope, as a position in [`ByNameEvaluator::bindings`].
pub type ByNameEnvironment = Option<usize>;

#[derive(Clone, Copy)]
pub enum Symbol {
    /// A term, with the values of those variables that are bound inside the knot.
    Term(Expr, ByNameEnvironment),
    /// Some data, with the data that it is a field of, if any.
    Unknown(Option<SymbolId>),
}

/// What an evaluation has come to.
pub enum StuckHead {
    /// A lambda that has no argument.
    Lambda(Variable, ByNameEnvironment),
    /// A `fix`, which is not entered, with the symbol that was last looked up on the way to it.
    Recursion(Variable, ByNameEnvironment, SymbolId),
    Unknown(SymbolId),
    /// A primitive that takes this many integers.
    Primitive(usize),
    /// A value from outside the knot that has no arguments, and so is not looked into.
    Outside,
}

pub struct ByNameEvaluator<'g> {
    pub graph: &'g Graph,
    /// The value of each `let`, and of each recursive function's own name.
    definitions: FxHashMap<Variable, Expr>,
    /// The parameter of the whole program, which is the list of its input or else a variable of the result.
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

    /// The body of the binder of `variable`, in which the variable stands for `value`.
    pub fn enter(
        &mut self,
        variable: Variable,
        value: SymbolId,
        around: ByNameEnvironment,
    ) -> Symbol {
        self.bindings.push((variable, value, around));
        Symbol::Term(self.graph.body(variable), Some(self.bindings.len() - 1))
    }

    /// The value of `expr`, if it is a variable that is bound inside the knot.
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

    /// The values of the variables in `expr` that are bound inside the knot.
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

    /// Whether a symbol is unknown data, or refers to some.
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

    /// Applies a symbol to `arguments`, of which the first is last, and leaves those of the head there. Gives
    /// `None` also for a call of a parameter from outside the knot, since that might do anything.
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
