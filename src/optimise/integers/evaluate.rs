//! A symbolic call-by-need evaluator, for recognising primitives and computing constants. It reduces a term
//! to weak head normal form, which is a lambda or a call whose head is *opaque*: an unknown value, a `fix` or
//! a primitive that is not unfolded. For example, `(λx.x a) n` with unknown `n` stops at the call `n a`.
//!
//! Evaluation has a limit on its steps. Every method that returns an `Option` returns `None` once the steps
//! have run out.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::tuning::{FOLDING_STEPS, MAX_NESTING, STEPS_PER_NODE};
use crate::primitives::{Linked, Primitive, definitions};

/// The tables and the step limit that all evaluations on one graph share.
pub struct GraphFacts {
    /// The definition of each primitive, as a term in the graph. It is indexed by `primitive as usize`.
    pub definitions: Vec<Expr>,
    /// For each variable that a `let` binds, its value. For each variable that a `fix` binds, that whole
    /// `fix`. For a parameter, `None`.
    pub meanings: Vec<Option<Expr>>,
    /// How many steps all further evaluations on this graph may take together.
    pub steps_left: usize,
}

impl GraphFacts {
    /// Adds the definitions of the primitives to `graph`, outside its term, and makes the tables for it.
    pub fn with_definitions(graph: &mut Graph) -> Result<Self> {
        let size = graph.size();
        let definitions = definitions()?.iter().map(|tokens| graph.add_term(tokens));
        let mut facts = Self {
            definitions: definitions.collect(),
            meanings: Vec::new(),
            steps_left: STEPS_PER_NODE * (size + FOLDING_STEPS),
        };
        facts.find_meanings(graph);
        Ok(facts)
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

    /// Runs `work` with a new evaluator that may take up to `steps` steps, and subtracts the steps that it
    /// took from `self.steps_left`.
    pub fn attempt<T>(
        &mut self,
        graph: &Graph,
        steps: usize,
        work: impl FnOnce(&mut ByNeedEvaluator) -> Option<T>,
    ) -> Option<T> {
        let steps = steps.min(self.steps_left);
        let mut evaluator = ByNeedEvaluator {
            graph,
            facts: self,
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

/// An index into [`ByNeedEvaluator::nodes`].
pub type NodeId = usize;
/// An environment, which is a linked list of bindings: the index of the newest one in
/// [`ByNeedEvaluator::bindings`], or `None` if there are no bindings.
pub type ByNeedEnvironment = Option<usize>;

/// The head of a call that the evaluator does not unfold. It only collects the call's arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpaqueHead {
    /// A value that is not known at compile time. The id of the node that was made for it tells it from other
    /// unknown values.
    Unknown(NodeId),
    Recursion(Variable),
    Primitive(Primitive),
    /// The function `λthen n.force (n + k) then`, which adds `k` to `n` and passes the sum to `then`. The
    /// field is the node of the integer `k`. Only constant folding makes these.
    Adder(NodeId),
}

#[derive(Clone)]
pub enum LazyNode {
    Delayed(Expr, ByNeedEnvironment),
    /// An indirection: a `Delayed` node that has been evaluated, with the id of its value.
    Same(NodeId),
    /// A closure: the lambda's parameter, its environment, and the number of times that constant folding has
    /// called it, up to 255.
    Lambda(Variable, ByNeedEnvironment, u8),
    /// A call that is not unfolded, with its arguments from left to right.
    Call(OpaqueHead, Vec<NodeId>),
    /// `Integer(k, None)` is the number k, and `Integer(k, Some(n))` is k plus the unknown integer whose node
    /// is `n`. Only constant folding makes these.
    Integer(BigInt, Option<NodeId>),
}

/// A hook that the evaluator runs before each call. It gets the evaluated function, and the stack of
/// arguments with the first on top. It returns `Some(Some(node))` if it has handled the call, and evaluation
/// continues with `node` applied to what is then on the stack. `Some(None)` leaves the call to the evaluator,
/// and `None` gives up.
pub type ReductionHook =
    fn(&mut ByNeedEvaluator, NodeId, &mut Vec<NodeId>) -> Option<Option<NodeId>>;

pub struct ByNeedEvaluator<'a> {
    pub graph: &'a Graph,
    pub facts: &'a GraphFacts,
    pub nodes: Vec<LazyNode>,
    bindings: Vec<(Variable, NodeId, ByNeedEnvironment)>,
    /// The node for each variable that is bound outside the term being evaluated, so that all uses of the
    /// variable share one node.
    pub outer: FxHashMap<Variable, NodeId>,
    /// The hook that computes primitives during constant folding. While it is set, no primitive is unfolded
    /// to its definition. Without it, the primitives that are not recursive are unfolded.
    pub arithmetic: Option<ReductionHook>,
    pub steps_left: usize,
    /// The part of [`GraphFacts::steps_left`] that this evaluation was not given. [`Self::earn_steps`] draws
    /// on it.
    spare_steps: usize,
    nesting: u32,
}

impl ByNeedEvaluator<'_> {
    pub fn step(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        Some(())
    }

    /// Gives this evaluation a few more steps from `spare_steps`. It is called for each bit of an integer
    /// that is read, so that a literal of any length can be read.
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
        self.term(self.facts.definitions[primitive as usize])
    }

    /// Runs `work`, which may recurse. Returns `None` instead if [`MAX_NESTING`] such calls are already in
    /// progress, so that the thread's stack cannot overflow.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.step().filter(|()| self.nesting < MAX_NESTING)?;
        self.nesting += 1;
        let result = work(self);
        self.nesting -= 1;
        result
    }

    /// Returns a node for `expr` without evaluating it. All uses of one variable get the same node, so they
    /// share its evaluation.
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
        let node = match self.facts.meanings.get(variable.index()) {
            Some(&Some(meaning)) => self.term(meaning),
            _ => self.unknown(),
        };
        self.outer.insert(variable, node);
        node
    }

    /// Returns the body of the lambda that binds `parameter`, and the environment `around` extended with
    /// `parameter` bound to `argument`.
    pub fn enter(
        &mut self,
        parameter: Variable,
        argument: NodeId,
        around: ByNeedEnvironment,
    ) -> (Expr, ByNeedEnvironment) {
        self.bindings.push((parameter, argument, around));
        (self.graph.body(parameter), Some(self.bindings.len() - 1))
    }

    /// Evaluates `node` to weak head normal form, and returns the node of the value. The result is memoised.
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

    /// Evaluates `function` applied to `arguments`, which are given from left to right.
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

    /// Applies `function` to the arguments on `stack`. Returns `Ok` with the value if the call is finished.
    /// If `function` is a lambda, binds one argument and returns `Err` with the body, which the caller must
    /// run on the rest of `stack`.
    fn call(
        &mut self,
        mut function: NodeId,
        stack: &mut Vec<NodeId>,
    ) -> Option<std::result::Result<NodeId, (Expr, ByNeedEnvironment)>> {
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
