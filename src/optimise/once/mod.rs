//! Moves a computation into the lambdas around its only use, if none of them is called twice.
//!
//! Bracket abstraction lifts every call out of as many lambdas as it can, so `λx y.f x y` comes back
//! as `λx.let t = f x in λy.t y`. Nearly all that sharing is never used. To be sure of it, one must
//! know where each closure goes, which the [`classes`] say. A closure is called at most once
//! unless it can reach a variable that is used twice, or used inside a lambda that is called twice.
//!
//! **No work is repeated**: the reader takes every body that [may repeat](super::sharing::may_repeat) for shared, unless the
//! classes show that it is a lambda with at most one call. **Nothing lives longer**: such a closure is dropped
//! as soon as it has been called, and until then its thunk could not have run.

mod classes;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sharing::{Usage, Usages};
use super::tuning::{
    LOOKAHEAD, MAX_FLOW_NODES, MAX_READINGS, MAX_REPEATED_FLOW_WORK, SOLVING_FACTOR,
};
use crate::ir::{Expr, Graph, Occurrences, Variable, View};
use classes::{Class, ConstructorShape, DataValue, Fact, Signature, ValueClasses};

/// The lambdas around a place: a position in [`FlowAnalysis::lambdas`], if there are any.
#[derive(Clone, Copy, PartialEq, Eq)]
struct EnclosingLambdas(Option<u32>);

#[derive(Clone, Copy)]
enum VariableClass {
    /// With the scope of its binder.
    Value(Class, EnclosingLambdas),
    /// A definition, which is read again at each use, so that `map` can work on lists of anything.
    /// The class is that of the last use.
    Generic(Expr, Option<Class>),
}

struct FlowAnalysis<'a> {
    graph: &'a Graph,
    occurrences: &'a Occurrences,
    classes: ValueClasses<'a>,
    bindings: Vec<VariableClass>,
    /// The class that says whether each is shared, and the scope around it.
    lambdas: Vec<(Class, EnclosingLambdas)>,
    /// Each variable that occurs once, with each lambda between its binder and its use.
    crossings: Vec<(Variable, Class)>,
    pending: Vec<(Expr, Class, EnclosingLambdas)>,
    /// How often each definition has been read.
    readings: Vec<u8>,
}

/// Returns whether it moved any. It may do so much `work`, and leaves there what another run may do.
pub fn sink_computations(graph: &mut Graph, work: &mut usize, arena: &Bump) -> bool {
    let movable = find_movable(graph, work, arena).unwrap_or_default();
    if movable.is_empty() {
        return false;
    }
    // A `let` is passed before the use of its variable.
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

/// The variables of those `let`s whose one use is inside lambdas, of which none is shared.
fn find_movable(graph: &Graph, work: &mut usize, arena: &Bump) -> Option<FxHashSet<Variable>> {
    let allowed = std::mem::take(work);
    if allowed == 0 || graph.size() > MAX_FLOW_NODES {
        return None;
    }
    let mut usages = Usages::new(graph.bodies.len(), arena);
    usages.analyse(graph, graph.root);
    let occurrences = Occurrences::count(graph);
    // The usages leave out dead code, in which a second occurrence would lose its binder.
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
    let mut reader = FlowAnalysis {
        graph,
        occurrences: &occurrences,
        classes: ValueClasses::new(arena),
        bindings: vec![VariableClass::Generic(Expr::UNSET, None); graph.bodies.len()],
        lambdas: Vec::new(),
        crossings: Vec::new(),
        pending: Vec::new(),
        readings: vec![0; graph.bodies.len()],
    };
    let result = reader.class_of(graph.root, EnclosingLambdas(None));
    reader.classes.note(result, Fact::Escapes);
    while let Some((expr, class, scope)) = reader.pending.pop() {
        reader.read(expr, class, scope);
        if reader.classes.work > allowed {
            return None;
        }
    }
    let max_work = allowed.min(SOLVING_FACTOR * reader.classes.work);
    let sharing = reader.classes.solve(max_work)?;
    if sharing.work <= MAX_REPEATED_FLOW_WORK {
        *work = allowed - sharing.work;
    }
    for (variable, lambda) in reader.crossings {
        if sharing.of(lambda) {
            movable.remove(&variable);
        }
    }
    Some(movable)
}

/// The leading lambdas, as far as data may have them.
fn lambdas_of(graph: &Graph, expr: Expr) -> impl Iterator<Item = Variable> + Clone {
    graph.leading_lambdas(expr).take(LOOKAHEAD)
}

/// What is inside those.
fn body_of(graph: &Graph, expr: Expr) -> Expr {
    lambdas_of(graph, expr)
        .last()
        .map_or(expr, |last| graph.body(last))
}

impl FlowAnalysis<'_> {
    /// The class of an expression, which is read later if there is more to it.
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
            // A long chain takes and gives one class, and so needs to be read only once.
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
            // A knot may be evaluated again, so it counts as a shared lambda too.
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

    /// In `f (f (… (f x)))`, with `f` at least three times, the last call.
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

    /// Such a definition costs little to read, and often serves as both `true` and zero.
    fn is_selector(&self, value: Expr) -> bool {
        value.as_lambda().is_some() && body_of(self.graph, value).as_variable().is_some()
    }

    /// Reads `λa b c.b x y`, where no field has any of those variables in it. The call may have been
    /// lifted, as in `λa b.let t = b x y in λc.t`.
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
