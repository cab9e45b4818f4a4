//! Floats a `let` inward through one-shot lambdas: moves a computation to its only use, if each lambda in
//! between is called at most once.
//!
//! ```text
//! λx.let t = f x in λy.t y   becomes   λx y.f x y
//! ```
//!
//! Bracket abstraction lifts every call out of as many lambdas as it can, so the term on the right comes back
//! from birds as the term on the left. That sharing is nearly always unused. But the move must not happen if
//! a closure of `λy` may be called twice, since `f x` would then be computed twice.
//!
//! The flow analysis in [`classes`] finds where each closure can go. A lambda is *shared* if one of its
//! closures may be called more than once. That is so if the closure can reach a variable that is used twice
//! or used inside a shared lambda, or if it can reach code outside the program.
//!
//! **No work is repeated**: every body that [may run more than once](super::sharing::may_repeat) counts as
//! shared, unless the analysis shows that it belongs to a lambda with at most one call.
//!
//! **Nothing lives longer**: a closure with one call is garbage as soon as it has been called. Until that
//! call, the thunk for the computation could not have run, so it kept the same variables alive.

mod classes;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sharing::{Usage, Usages};
use super::tuning::{
    LOOKAHEAD, MAX_FLOW_NODES, MAX_READINGS, MAX_REPEATED_FLOW_WORK, SOLVING_FACTOR,
};
use crate::ir::{Expr, Graph, Occurrences, Variable, View};
use classes::{Class, ConstructorShape, DataValue, Fact, Signature, ValueClasses};

/// The lambdas that enclose an expression, as a linked list: the index of the innermost one in
/// [`FlowAnalysis::lambdas`], or `None` outside all lambdas.
#[derive(Clone, Copy, PartialEq, Eq)]
struct EnclosingLambdas(Option<u32>);

#[derive(Clone, Copy)]
enum VariableClass {
    /// The variable has the same class at all its uses. The second field is the lambdas that enclose the
    /// variable's scope.
    Value(Class, EnclosingLambdas),
    /// The variable names this definition, which is analysed anew at each use, as in let-polymorphism.
    /// Otherwise `map` would put the items of all lists in one class. The second field is the class from the
    /// latest use.
    Generic(Expr, Option<Class>),
}

struct FlowAnalysis<'a> {
    graph: &'a Graph,
    occurrences: &'a Occurrences,
    classes: ValueClasses<'a>,
    bindings: Vec<VariableClass>,
    /// For each lambda that has been entered: the class that records whether the lambda is shared, and the
    /// lambdas that enclose it.
    lambdas: Vec<(Class, EnclosingLambdas)>,
    /// A pair for each variable that is used once, and each lambda between its binder and that use. The
    /// variable's value may move to the use only if none of these lambdas' classes is shared.
    crossings: Vec<(Variable, Class)>,
    pending: Vec<(Expr, Class, EnclosingLambdas)>,
    /// For each variable that names a definition, how many times the definition has been analysed. See
    /// [`MAX_READINGS`].
    readings: Vec<u8>,
}

/// Moves the value of each `let` to its only use, if that use is inside lambdas that are all called at most
/// once. Returns whether it moved any. `work` is the most units of work that the analysis may do, and is
/// updated to the amount that a later run may do.
pub fn sink_computations(graph: &mut Graph, work: &mut usize, arena: &Bump) -> bool {
    let movable = find_movable(graph, work, arena).unwrap_or_default();
    if movable.is_empty() {
        return false;
    }
    // The walk reaches each `let` before the use of its variable, so `values` has the value by the time the
    // use is reached.
    let mut values = FxHashMap::default();
    graph.visit_places(|graph, place| {
        loop {
            let expr = *graph.at(place);
            *graph.at(place) = match (graph.as_let(expr), expr.as_variable()) {
                (Some((name, value)), _) if movable.contains(&name) => {
                    values.insert(name, value);
                    graph.body(name)
                }
                (_, Some(name)) if let Some(value) = values.remove(&name) => value,
                _ => break,
            };
        }
    });
    true
}

/// Finds the `let` variables whose only use is inside lambdas that are all called at most once. Returns
/// `None` if there is no candidate, or if the analysis would be too expensive.
fn find_movable(graph: &Graph, work: &mut usize, arena: &Bump) -> Option<FxHashSet<Variable>> {
    let allowed = std::mem::take(work);
    if allowed == 0 || graph.size() > MAX_FLOW_NODES {
        return None;
    }
    let mut usages = Usages::new(graph.bodies.len(), arena);
    usages.analyse(graph, graph.root);
    let occurrences = Occurrences::count(graph);
    // `usages` ignores uses in dead code, so `occurrences` is checked too. Removing the `let` would leave
    // such a use unbound.
    let is_candidate = |name: &Variable| {
        usages.of(*name) == Usage::OnceRepeated && occurrences.are_exactly(*name, 1)
    };
    let names = graph
        .walk(graph.root)
        .filter_map(|expr| Some(graph.as_let(expr)?.0));
    let mut movable = FxHashSet::from_iter(names.filter(is_candidate));
    if movable.is_empty() {
        return None;
    }
    let mut analysis = FlowAnalysis {
        graph,
        occurrences: &occurrences,
        classes: ValueClasses::new(arena),
        bindings: vec![VariableClass::Generic(Expr::UNSET, None); graph.bodies.len()],
        lambdas: Vec::new(),
        crossings: Vec::new(),
        pending: Vec::new(),
        readings: vec![0; graph.bodies.len()],
    };
    let result = analysis.class_of(graph.root, EnclosingLambdas(None));
    analysis.classes.note(result, Fact::Escapes);
    while let Some((expr, class, scope)) = analysis.pending.pop() {
        analysis.read(expr, class, scope);
        if analysis.classes.work > allowed {
            return None;
        }
    }
    let max_work = allowed.min(SOLVING_FACTOR * analysis.classes.work);
    let sharing = analysis.classes.solve(max_work)?;
    if sharing.work <= MAX_REPEATED_FLOW_WORK {
        *work = allowed - sharing.work;
    }
    for (variable, lambda) in analysis.crossings {
        if sharing.of(lambda) {
            movable.remove(&variable);
        }
    }
    Some(movable)
}

/// The parameters of the leading lambdas of `expr`, up to [`LOOKAHEAD`] of them. A term with more lambdas is
/// not recognised as data.
fn lambdas_of(graph: &Graph, expr: Expr) -> impl Iterator<Item = Variable> + Clone {
    graph.leading_lambdas(expr).take(LOOKAHEAD)
}

/// The body of `expr` under the leading lambdas that [`lambdas_of`] lists.
fn body_of(graph: &Graph, expr: Expr) -> Expr {
    lambdas_of(graph, expr)
        .last()
        .map_or(expr, |last| graph.body(last))
}

impl FlowAnalysis<'_> {
    /// Returns the class of `expr`. Unless `expr` is a variable whose class is known, the class is new, and
    /// `expr` is pushed on `pending` to be analysed later.
    fn class_of(&mut self, expr: Expr, scope: EnclosingLambdas) -> Class {
        if let Some(variable) = expr.as_variable()
            && let VariableClass::Value(class, home) = self.bindings[variable.index()]
        {
            self.note_use(variable, class, [scope, home]);
            return class;
        }
        let class = self.classes.fresh();
        self.pending.push((expr, class, scope));
        class
    }

    /// Records a use of `variable` inside the lambdas `scope`, where `home` is the lambdas around its
    /// binding. The variable's `class` is shared if the variable has several uses, or if a lambda between the
    /// two is shared.
    fn note_use(
        &mut self,
        variable: Variable,
        class: Class,
        [mut scope, home]: [EnclosingLambdas; 2],
    ) {
        if !self.occurrences.are_exactly(variable, 1) {
            return self.classes.note(class, Fact::Shared);
        }
        while let Some(at) = scope.0.filter(|_| scope != home) {
            let lambda;
            (lambda, scope) = self.lambdas[at as usize];
            self.classes.shared_with(lambda, class);
            self.crossings.push((variable, lambda));
        }
    }

    fn inside(&mut self, lambda: Class, scope: EnclosingLambdas) -> EnclosingLambdas {
        self.lambdas.push((lambda, scope));
        EnclosingLambdas(Some(self.lambdas.len() as u32 - 1))
    }

    /// Records the constraints that the outermost node of `expr` puts on its `class`, and pushes its children
    /// on `pending`.
    fn read(&mut self, expr: Expr, class: Class, scope: EnclosingLambdas) {
        if let Some((name, value)) = self.graph.as_let(expr) {
            let is_definition =
                scope.0.is_none() || matches!(value.view(), View::Lam(_) | View::Fix(_));
            self.bindings[name.index()] = if is_definition && !self.occurrences.are_exactly(name, 1)
            {
                VariableClass::Generic(value, None)
            } else {
                VariableClass::Value(self.class_of(value, scope), scope)
            };
            return self.pending.push((self.graph.body(name), class, scope));
        }
        match expr.view() {
            // In a chain `f (f (f x))`, all arguments and results are put in one class, so that one recorded
            // call of `f` stands for all the outer calls.
            View::App(at) if let Some(innermost) = self.end_of_chain(expr) => {
                let function = self.class_of(self.graph.applications[at][0], scope);
                let (argument, result) = (class, class);
                self.classes
                    .add_call(function, Signature { argument, result });
                self.pending.push((innermost, class, scope));
            }
            View::App(at) => {
                let [function, argument] =
                    self.graph.applications[at].map(|part| self.class_of(part, scope));
                let result = class;
                self.classes
                    .add_call(function, Signature { argument, result });
            }
            View::Lam(_) if self.read_datum(expr, class, scope).is_some() => {}
            View::Lam(parameter) => {
                let (argument, scope) = (self.classes.fresh(), self.inside(class, scope));
                self.bindings[parameter.index()] = VariableClass::Value(argument, scope);
                let result = self.class_of(self.graph.body(parameter), scope);
                self.classes
                    .add_function(class, Signature { argument, result });
            }
            // The body of a `fix` may run again at each level of the recursion, even if it is not a function.
            // So the `fix` counts as a shared lambda.
            View::Fix(recursion) => {
                let scope = self.inside(class, scope);
                self.classes.note(class, Fact::Shared);
                self.bindings[recursion.index()] = VariableClass::Value(class, scope);
                self.pending
                    .push((self.graph.body(recursion), class, scope));
            }
            View::Var(variable) => self.read_variable(variable, class, scope),
            View::Constant(_) | View::Outer(_) => self.classes.note(class, Fact::Foreign),
        }
    }

    /// If `call` is a chain `f (f (… (f x)))` that applies the variable `f` at least three times, returns the
    /// innermost call `f x`.
    fn end_of_chain(&self, call: Expr) -> Option<Expr> {
        let [function, _] = self.graph.split(call)?;
        let inner = |call: &Expr| {
            let [_, argument] = self.graph.split(*call)?;
            (self.graph.split(argument)?[0] == function).then_some(argument)
        };
        function.as_variable()?;
        std::iter::successors(Some(call), inner).skip(2).last()
    }

    fn read_variable(&mut self, variable: Variable, class: Class, scope: EnclosingLambdas) {
        match self.bindings[variable.index()] {
            VariableClass::Value(known, home) => {
                self.note_use(variable, known, [scope, home]);
                self.classes.unify(known, class);
            }
            VariableClass::Generic(value, Some(last))
                if self.readings[variable.index()] >= MAX_READINGS && !self.is_selector(value) =>
            {
                self.classes.unify(last, class)
            }
            VariableClass::Generic(value, _) => {
                self.bindings[variable.index()] = VariableClass::Generic(value, Some(class));
                self.readings[variable.index()] = self.readings[variable.index()].saturating_add(1);
                self.classes.note(class, Fact::Shared);
                self.pending.push((value, class, scope));
            }
        }
    }

    /// Whether `value` is a selector, such as `λa b.a`. A selector is analysed anew at every use, even past
    /// [`MAX_READINGS`]. That is cheap, and one selector often serves unrelated purposes, such as `true` and
    /// zero.
    fn is_selector(&self, value: Expr) -> bool {
        value.as_lambda().is_some() && body_of(self.graph, value).as_variable().is_some()
    }

    /// If `lambda` is data, such as `λa b c.b x y` with no `a`, `b` or `c` in the fields, adds it to `class`
    /// as a [`DataValue`]. Otherwise returns `None`. It also recognises data whose call a transpiler has
    /// lifted out of the last lambdas, as in `λa b.let t = b x y in λc.t`.
    fn read_datum(
        &mut self,
        lambda: Expr,
        class: Class,
        mut scope: EnclosingLambdas,
    ) -> Option<()> {
        let (graph, occurrences) = (self.graph, self.occurrences);
        let (call, lifted) = match graph.as_let(body_of(graph, lambda)) {
            Some((name, call)) => (call, Some(name)),
            None => (body_of(graph, lambda), None),
        };
        let later_lambdas = lifted
            .into_iter()
            .flat_map(|name| lambdas_of(graph, graph.body(name)));
        let parameters = lambdas_of(graph, lambda).chain(later_lambdas.clone());
        let fields = graph.spine(call).take(LOOKAHEAD);
        let chosen = fields
            .clone()
            .last()
            .map_or(call, |[head, _]| head)
            .as_variable()?;
        let before = lambdas_of(graph, lambda).position(|parameter| parameter == chosen)?;
        let is_plain =
            |parameter: Variable| occurrences.are_exactly(parameter, (parameter == chosen).into());
        let is_only_returned = |name: Variable| {
            occurrences.are_exactly(name, 1)
                && body_of(graph, graph.body(name)).as_variable() == Some(name)
        };
        if !parameters.clone().all(is_plain) || !lifted.is_none_or(is_only_returned) {
            return None;
        }
        let shape = ConstructorShape {
            before: before as u8,
            after: (parameters.count() - before - 1) as u8,
            fields: fields.clone().count() as u8,
        };
        let parts = self.classes.fresh_row(shape.parts());
        self.classes.add_datum(class, DataValue { shape, parts });
        let first_later = shape.lambdas() - later_lambdas.count();
        for nth in 0..first_later {
            scope = self.inside(parts.later(nth), scope);
        }
        for nth in first_later..shape.lambdas() {
            self.crossings
                .extend(lifted.map(|name| (name, parts.later(nth))));
        }
        for ([_, field], nth) in fields.zip((0..shape.parts()).rev()) {
            self.pending.push((field, parts.later(nth), scope));
        }
        Some(())
    }
}
