//! Evaluates parts of a graph by need, as far as their outermost lambda or a call of something opaque.
//!
//! Every method gives `None` once the steps have run out.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::tuning::{FOLDING_STEPS, MAX_NESTING, STEPS_PER_NODE};
use crate::primitives::{Linked, Primitive};

/// What is known of the whole graph.
pub struct GraphFacts {
    /// The term of each primitive's definition.
    pub definitions: Vec<Expr>,
    /// By variable: its `let`'s value, or its `fix` itself.
    pub meanings: Vec<Option<Expr>>,
    /// The steps that all further evaluations may take.
    pub steps_left: usize,
}

impl GraphFacts {
    /// `size` is that of the program.
    pub fn new(graph: &Graph, definitions: Vec<Expr>, size: usize) -> Self {
        let mut context = Self {
            definitions,
            meanings: Vec::new(),
            steps_left: STEPS_PER_NODE * (size + FOLDING_STEPS),
        };
        context.find_meanings(graph);
        context
    }

    pub fn find_meanings(&mut self, graph: &Graph) {
        self.meanings = vec![None; graph.bodies.len()];
        for part in graph.walk(graph.root) {
            if let Some((name, value)) = graph.as_let(part) {
                self.meanings[name.index()] = Some(value);
            } else if let View::Fix(name) = part.view() {
                self.meanings[name.index()] = Some(part);
            }
        }
    }

    /// Does `work` with at most `steps` of the steps that are left.
    pub fn attempt<T>(
        &mut self,
        graph: &Graph,
        steps: usize,
        work: impl FnOnce(&mut ByNeedEvaluator) -> Option<T>,
    ) -> Option<T> {
        let steps = steps.min(self.steps_left);
        let mut evaluator = ByNeedEvaluator {
            graph,
            context: self,
            nodes: Vec::new(),
            bindings: Vec::new(),
            outer: FxHashMap::default(),
            arithmetic: None,
            steps_left: steps,
            spare_steps: self.steps_left - steps,
            nesting: 0,
        };
        let result = work(&mut evaluator);
        self.steps_left = evaluator.spare_steps + evaluator.steps_left;
        result
    }
}

/// A position in [`ByNeedEvaluator::nodes`].
pub type NodeId = usize;
/// The newest binding in scope, as a position in [`ByNeedEvaluator::bindings`].
pub type ByNeedEnvironment = Option<usize>;

/// The head of a call that is not looked into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpaqueHead {
    /// An unknown value, which is the node at this position.
    Unknown(NodeId),
    Recursion(Variable),
    Primitive(Primitive),
    /// Only while constants are computed: `λthen n.force (n + k) then`, where `k` is the node at this position.
    Adder(NodeId),
}

#[derive(Clone)]
pub enum LazyNode {
    Delayed(Expr, ByNeedEnvironment),
    /// It has been evaluated, and its value is that node.
    Same(NodeId),
    /// With how often it has been called, saturating.
    Lambda(Variable, ByNeedEnvironment, u8),
    /// With its arguments, the first one first.
    Call(OpaqueHead, Vec<NodeId>),
    /// Only while constants are computed: a number, plus the unknown integer at this position if there is one.
    Integer(BigInt, Option<NodeId>),
}

/// Is given a value and its arguments, of which the first is last. It may take some and give the node to go on with.
pub type ReductionHook =
    fn(&mut ByNeedEvaluator, NodeId, &mut Vec<NodeId>) -> Option<Option<NodeId>>;

pub struct ByNeedEvaluator<'a> {
    pub graph: &'a Graph,
    pub context: &'a GraphFacts,
    pub nodes: Vec<LazyNode>,
    bindings: Vec<(Variable, NodeId, ByNeedEnvironment)>,
    /// The variables that are bound outside the evaluated term.
    pub outer: FxHashMap<Variable, NodeId>,
    /// With this, no primitive's definition is looked into.
    pub arithmetic: Option<ReductionHook>,
    pub steps_left: usize,
    /// The rest of [`GraphFacts::steps_left`].
    spare_steps: usize,
    nesting: u32,
}

impl ByNeedEvaluator<'_> {
    pub fn step(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        Some(())
    }

    /// Allows the steps for one more bit of a literal, which may be of any length.
    pub fn earn_steps(&mut self) {
        let earned = STEPS_PER_NODE.min(self.spare_steps);
        (self.steps_left, self.spare_steps) = (self.steps_left + earned, self.spare_steps - earned);
    }

    pub fn add(&mut self, node: LazyNode) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn term(&mut self, expr: Expr) -> NodeId {
        self.add(LazyNode::Delayed(expr, None))
    }

    pub fn unknown(&mut self) -> NodeId {
        self.add(LazyNode::Call(
            OpaqueHead::Unknown(self.nodes.len()),
            Vec::new(),
        ))
    }

    pub fn definition(&mut self, primitive: Primitive) -> NodeId {
        self.term(self.context.definitions[primitive as usize])
    }

    /// Does `work` one level deeper.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.step().filter(|()| self.nesting < MAX_NESTING)?;
        self.nesting += 1;
        let result = work(self);
        self.nesting -= 1;
        result
    }

    fn delay(&mut self, expr: Expr, environment: ByNeedEnvironment) -> NodeId {
        let Some(variable) = expr.as_variable() else {
            return self.add(LazyNode::Delayed(expr, environment));
        };
        let bindings = std::iter::successors(environment, |at| self.bindings[*at].2);
        let mut inner = bindings.map(|at| self.bindings[at]);
        let known = inner
            .find(|binding| binding.0 == variable)
            .map(|binding| binding.1);
        if let Some(node) = known.or_else(|| self.outer.get(&variable).copied()) {
            return node;
        }
        let node = match self.context.meanings.get(variable.index()) {
            Some(&Some(meaning)) => self.term(meaning),
            _ => self.unknown(),
        };
        self.outer.insert(variable, node);
        node
    }

    /// The body of a lambda, with `argument` for its parameter.
    pub fn enter(
        &mut self,
        parameter: Variable,
        argument: NodeId,
        around: ByNeedEnvironment,
    ) -> (Expr, ByNeedEnvironment) {
        self.bindings.push((parameter, argument, around));
        (self.graph.body(parameter), Some(self.bindings.len() - 1))
    }

    /// The node that `node` evaluates to.
    pub fn force(&mut self, node: NodeId) -> Option<NodeId> {
        match self.nodes[node] {
            LazyNode::Same(value) => Some(value),
            LazyNode::Delayed(expr, environment) => {
                let value = self.nested(|this| this.run(expr, environment, Vec::new()))?;
                self.nodes[node] = LazyNode::Same(value);
                Some(value)
            }
            _ => Some(node),
        }
    }

    /// The value of `function` for some `arguments`, the first one first.
    pub fn apply(&mut self, function: NodeId, arguments: &[NodeId]) -> Option<NodeId> {
        let mut stack = Vec::from_iter(arguments.iter().rev().copied());
        match self.call(function, &mut stack)? {
            Ok(value) => Some(value),
            Err((body, environment)) => self.run(body, environment, stack),
        }
    }

    fn run(
        &mut self,
        mut expr: Expr,
        mut environment: ByNeedEnvironment,
        mut stack: Vec<NodeId>,
    ) -> Option<NodeId> {
        loop {
            self.step()?;
            let head = match expr.view() {
                View::App(at) => {
                    let [function, argument] = self.graph.applications[at];
                    stack.push(self.delay(argument, environment));
                    expr = function;
                    continue;
                }
                View::Lam(parameter) if let Some(argument) = stack.pop() => {
                    (expr, environment) = self.enter(parameter, argument, environment);
                    continue;
                }
                View::Lam(parameter) => self.add(LazyNode::Lambda(parameter, environment, 0)),
                View::Var(_) => self.delay(expr, environment),
                View::Fix(name) => {
                    self.add(LazyNode::Call(OpaqueHead::Recursion(name), Vec::new()))
                }
                View::Constant(token) => match Linked::of(token) {
                    Some(Linked::Primitive(it))
                        if it.is_recursive() || self.arithmetic.is_some() =>
                    {
                        self.add(LazyNode::Call(OpaqueHead::Primitive(it), Vec::new()))
                    }
                    Some(Linked::Primitive(primitive)) => self.definition(primitive),
                    Some(Linked::Integer(position)) => self.add(LazyNode::Integer(
                        self.graph.integers[position as usize].into(),
                        None,
                    )),
                    None => self.unknown(),
                },
                View::Outer(_) => unreachable!("only the simplifier's input has these"),
            };
            match self.call(head, &mut stack)? {
                Ok(value) => return Some(value),
                Err(body) => (expr, environment) = body,
            }
        }
    }

    /// Gives the value of the call, or else the body that is left to run on the rest of the `stack`.
    fn call(
        &mut self,
        mut function: NodeId,
        stack: &mut Vec<NodeId>,
    ) -> Option<Result<NodeId, (Expr, ByNeedEnvironment)>> {
        loop {
            self.step()?;
            function = self.force(function)?;
            if stack.is_empty() {
                return Some(Ok(function));
            }
            if let Some(arithmetic) = self.arithmetic
                && let Some(next) = arithmetic(self, function, stack)?
            {
                function = next;
                continue;
            }
            return Some(match self.nodes[function] {
                LazyNode::Lambda(parameter, around, _) => {
                    Err(self.enter(parameter, stack.pop()?, around))
                }
                LazyNode::Call(head, ref given) => {
                    self.steps_left = self.steps_left.checked_sub(given.len())?;
                    let arguments = given.iter().copied().chain(stack.drain(..).rev()).collect();
                    Ok(self.add(LazyNode::Call(head, arguments)))
                }
                _ => return None,
            });
        }
    }
}
