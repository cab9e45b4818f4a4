//! Moving thunks is compared with not moving them, on an evaluator that counts every call.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use bumpalo::Bump;
use fastrand::Rng;

use super::sink_computations;
use crate::ir::{Expr, Graph, Variable, View};

#[derive(Clone)]
enum Value {
    Closure(Variable, Scope),
    Stuck(usize, Vec<Thunk>),
}

#[derive(Clone)]
enum State {
    Done(Value),
    Waiting(Expr, Scope),
}

type Thunk = Rc<RefCell<State>>;
type Scope = Vec<(Variable, Thunk)>;

struct Evaluator<'a> {
    graph: &'a Graph,
    calls: Cell<usize>,
    fuel: Cell<usize>,
}

fn delay(expr: Expr, scope: &Scope) -> Thunk {
    Rc::new(RefCell::new(State::Waiting(expr, scope.clone())))
}

fn with(scope: &Scope, variable: Variable, value: Thunk) -> Scope {
    [&scope[..], &[(variable, value)]].concat()
}

impl Evaluator<'_> {
    fn force(&self, thunk: &Thunk) -> Option<Value> {
        let state = thunk.borrow().clone();
        let value = match state {
            State::Done(value) => value,
            State::Waiting(expr, scope) => self.evaluate(expr, &scope)?,
        };
        *thunk.borrow_mut() = State::Done(value.clone());
        Some(value)
    }

    fn evaluate(&self, expr: Expr, scope: &Scope) -> Option<Value> {
        self.fuel.set(self.fuel.get().checked_sub(1)?);
        let inside = |variable, value| {
            let scope = with(scope, variable, delay(value, scope));
            self.evaluate(self.graph.body(variable), &scope)
        };
        match (expr.view(), self.graph.as_let(expr)) {
            (_, Some((name, value))) => inside(name, value),
            (View::Fix(recursion), _) => inside(recursion, expr),
            (View::Var(variable), _) => self.force(&scope.iter().rfind(|b| b.0 == variable)?.1),
            (View::Lam(parameter), _) => Some(Value::Closure(parameter, scope.clone())),
            _ => {
                let [function, argument] = self.graph.split(expr).unwrap();
                self.apply(self.evaluate(function, scope)?, delay(argument, scope))
            }
        }
    }

    fn apply(&self, function: Value, argument: Thunk) -> Option<Value> {
        match function {
            Value::Closure(parameter, scope) => {
                self.calls.set(self.calls.get() + 1);
                self.evaluate(
                    self.graph.body(parameter),
                    &with(&scope, parameter, argument),
                )
            }
            Value::Stuck(head, given) => Some(Value::Stuck(head, [given, vec![argument]].concat())),
        }
    }

    fn read_back(&self, value: Value, depth: usize) -> Option<String> {
        self.fuel.set(self.fuel.get().checked_sub(1)?);
        let Value::Stuck(head, arguments) = value else {
            let variable = Rc::new(RefCell::new(State::Done(Value::Stuck(depth, Vec::new()))));
            let body = self.read_back(self.apply(value, variable)?, depth + 1)?;
            return Some(format!("λ{body}"));
        };
        let read = |argument| self.read_back(self.force(argument)?, depth);
        let arguments: Option<Vec<String>> = arguments.iter().map(read).collect();
        Some(format!("({head}{})", arguments?.concat()))
    }
}

/// The normal form, and the calls that it took.
fn normalise(graph: &Graph, fuel: usize) -> Option<(String, usize)> {
    let evaluator = Evaluator {
        graph,
        calls: Cell::new(0),
        fuel: Cell::new(fuel),
    };
    let normal = evaluator.read_back(evaluator.evaluate(graph.root, &Vec::new())?, 0)?;
    Some((normal, evaluator.calls.get()))
}

struct Generator {
    random: Rng,
    graph: Graph,
    scope: Vec<Variable>,
}

impl Generator {
    fn bind(&mut self, variable: Variable, body: Expr, binder: fn(Variable) -> View) -> Expr {
        self.graph.bodies[variable.index()] = body;
        binder(variable).into()
    }

    fn binder(
        &mut self,
        binder: fn(Variable) -> View,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let variable = self.graph.variable();
        self.scope.push(variable);
        let body = body(self);
        self.scope.pop();
        self.bind(variable, body, binder)
    }

    /// A call that counts, and gives the value.
    fn work(&mut self, value: Expr) -> Expr {
        let [name, parameter] = [(); 2].map(|()| self.graph.variable());
        let identity = self.bind(parameter, View::Var(parameter).into(), View::Lam);
        let scope = self.bind(name, View::Var(name).into(), View::Lam);
        let function = self.graph.app(scope, identity);
        self.graph.app(function, value)
    }

    fn call(&mut self, head: Expr, arguments: usize, size: usize) -> Expr {
        (0..arguments).fold(head, |function, _| {
            let argument = self.term(size / arguments);
            self.graph.app(function, argument)
        })
    }

    fn datum(&mut self, size: usize) -> Expr {
        let parameters =
            Vec::from_iter((0..self.random.usize(1..4)).map(|_| self.graph.variable()));
        let (chosen, fields) = (
            self.random.usize(..parameters.len()),
            self.random.usize(..3).min(size),
        );
        let call = self.call(View::Var(parameters[chosen]).into(), fields, size);
        let lifted = self.random.bool().then(|| self.graph.variable());
        let mut expr = lifted.map_or(call, |name| View::Var(name).into());
        for (nth, &parameter) in parameters.iter().enumerate().rev() {
            if let Some(name) = lifted.filter(|_| nth == chosen) {
                let scope = self.bind(name, expr, View::Lam);
                expr = self.graph.app(scope, call);
            }
            expr = self.bind(parameter, expr, View::Lam);
        }
        expr
    }

    fn variable(&mut self) -> Expr {
        let reach = [1, 2, 3, usize::MAX][self.random.usize(..4)].min(self.scope.len());
        match reach {
            0 => self.datum(0),
            _ => View::Var(self.scope[self.scope.len() - 1 - self.random.usize(..reach)]).into(),
        }
    }

    fn term(&mut self, size: usize) -> Expr {
        let Some(size) = size.checked_sub(1) else {
            return self.variable();
        };
        let (left, arguments) = (self.random.usize(..=size), self.random.usize(1..4));
        match self.random.u8(..21) {
            19 => {
                let (function, start) = (self.variable(), self.term(size));
                let times = if function.as_variable().is_some() {
                    1 + arguments
                } else {
                    1
                };
                (0..times).fold(start, |argument, _| self.graph.app(function, argument))
            }
            0..3 => self.binder(View::Lam, |inner| inner.term(size)),
            3..6 => self.datum(size),
            6..10 => {
                let head = self.variable();
                self.call(head, arguments, size)
            }
            10..12 => {
                let head = self.term(left);
                self.call(head, arguments, size - left)
            }
            12..15 => {
                let scope = self.binder(View::Lam, |inner| inner.term(size - left));
                let value = self.term(left);
                self.graph.app(scope, value)
            }
            15..19 => {
                let name = self.graph.variable();
                let lambda = self.binder(View::Lam, |inner| {
                    inner.call(View::Var(name).into(), arguments - 1, size - left)
                });
                let (scope, value) = (self.bind(name, lambda, View::Lam), self.term(left));
                let value = self.work(value);
                self.graph.app(scope, value)
            }
            _ => self.binder(View::Fix, |inner| inner.term(size)),
        }
    }
}

#[test]
fn no_call_is_repeated() {
    let effort = std::env::var("BIRB_TEST_EFFORT").map_or(1, |text| text.parse().unwrap());
    let (mut moved, mut arena) = (0, Bump::new());
    for seed in 0..30_000 * effort {
        let mut generator = Generator {
            random: Rng::with_seed(seed),
            graph: Graph::default(),
            scope: Vec::new(),
        };
        let root = generator.term(4 + seed as usize % 24);
        let mut graph = Graph {
            root,
            ..generator.graph
        };
        let before = normalise(&graph, 400);
        arena.reset();
        let has_moved = sink_computations(&mut graph, &mut 100_000, &arena);
        if let Some((normal, calls)) = before {
            let after = normalise(&graph, 800).unwrap();
            assert!(after.0 == normal && after.1 <= calls, "seed {seed}");
            moved += usize::from(has_moved);
        }
    }
    assert!(moved > 3000, "{moved}");
}
