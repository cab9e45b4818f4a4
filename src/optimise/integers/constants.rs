//! Constant folding: replaces each closed term that evaluates to an integer by that integer.
//!
//! ```text
//! int-neg (int 5)   becomes   -5
//! ```
//!
//! A term is left as it is if it depends on a parameter, or if evaluating it takes too many steps.
//!
//! `int` converts a numeral by adding 1 repeatedly, so `int 1000003` would take a million calls. But a large
//! numeral is built from functions that call smaller ones. The evaluator calls such a function once on an
//! unknown integer n. If the result is n + k, it replaces the function by an *adder*, which adds k in one
//! step. So the time depends on the number of digits of the numeral, and not on its value.

use std::borrow::Cow;

use num_bigint::BigInt;

use super::evaluate::{ByNeedEvaluator, GraphFacts, LazyNode, NodeId, OpaqueHead};
use super::linked::constant;
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Place, View};
use crate::primitives::large::{self, Answer, OperandSize};
use crate::primitives::tuning::{FOLDING_STEPS, FREE_BITS};
use crate::primitives::{Linked, Primitive};
use crate::term::Token;

pub fn fold(graph: &mut Graph, facts: &mut GraphFacts) -> Result<()> {
    let closed = ClosedTerms::find(graph, facts);
    // A constant that does not fit in an `i64` is an expression over smaller constants. `large` collects
    // these, and each is bound by a `let` around the whole program, so that it is computed only once.
    let mut large = Vec::new();
    graph.visit_places(|graph, place| {
        let expr = *graph.at(place);
        // In `(λx.B) a`, the lambda is the scope of a `let`. It is not a value that could be an integer.
        let is_scope = matches!(place, Place::Function(_)) && expr.as_lambda().is_some();
        if is_scope || !closed.has(expr) || budget::tick().is_err() {
            return;
        }
        let is_lambda = expr.as_lambda().is_some();
        let compute = |evaluator: &mut ByNeedEvaluator| evaluate_integer(evaluator, expr);
        // The lambdas for 0 and -1, `λz m e o.z` and `λz m e o.m`, are left as they are. A program may use
        // them for any other data with four cases, and that use is faster if they are not integer constants.
        if let Some(value) = facts.attempt(graph, FOLDING_STEPS, compute)
            && !(is_lambda && matches!(i64::try_from(&value), Ok(-1 | 0)))
        {
            let mut written = write(&value, graph);
            if graph.split(written).is_some() {
                let name = graph.variable();
                large.push((name, written));
                written = View::Var(name).into();
            }
            *graph.at(place) = written;
        }
    });
    for (name, value) in large {
        graph.bodies[name.index()] = graph.root;
        graph.root = graph.app(View::Lam(name).into(), value);
    }
    budget::check()
}

/// Evaluates the closed term `expr`, computing the primitives in it. Returns `None` unless it is an integer.
pub fn evaluate_integer(evaluator: &mut ByNeedEvaluator, expr: Expr) -> Option<BigInt> {
    evaluator.arithmetic = Some(call);
    let term = evaluator.term(expr);
    let (value, unknown) = integer(evaluator, term)?;
    unknown.is_none().then_some(value)
}

/// Builds the expression for `value`. A value that fits in an `i64` is one constant. A larger one is split in
/// the middle of its bits, recursively, and written as `SUM (SHIFT-LEFT count high) low`.
fn write(value: &BigInt, graph: &mut Graph) -> Expr {
    if let Ok(small) = i64::try_from(value) {
        graph.integers.push(small);
        return View::Constant(Linked::Integer(graph.integers.len() as u32 - 1).token()).into();
    }
    let count = value.bits() / 2;
    let high = value >> count;
    let low = value - (&high << count);
    let [count, high, low] = [count.into(), high, low].map(|part| write(&part, graph));
    let mut call = |primitive: Primitive, first: Expr, second: Expr| {
        let partial = graph.app(constant(primitive), first);
        graph.app(partial, second)
    };
    let shifted = call(Primitive::ShiftLeft, count, high);
    call(Primitive::Sum, shifted, low)
}

/// Records which lambdas and applications are closed, in the sense that they depend on no parameter bound
/// outside them. A `let` variable counts as its value, so `f x` is closed if `let`s bind `f` and `x` to
/// closed terms.
pub struct ClosedTerms {
    lambdas: Vec<bool>,
    applications: Vec<bool>,
}

impl ClosedTerms {
    const NO_PARAMETER: usize = usize::MAX;

    pub fn find(graph: &Graph, facts: &GraphFacts) -> Self {
        let mut closed = Self {
            lambdas: vec![false; graph.bodies.len()],
            applications: vec![false; graph.applications.len()],
        };
        // For each variable, the depth of the outermost parameter that its value depends on, or
        // `NO_PARAMETER`. A term is closed if all parameters that it depends on are deeper than the term
        // itself.
        let mut outermost = vec![Self::NO_PARAMETER; graph.bodies.len()];
        let (mut pending, mut results, mut depth) = (vec![(graph.root, false)], Vec::new(), 0);
        while let Some((expr, is_done)) = pending.pop() {
            match (expr.view(), is_done) {
                (View::Var(variable), _) => results.push(outermost[variable.index()]),
                (View::Constant(token @ Token::Free(_)), _) if Linked::of(token).is_none() => {
                    results.push(0)
                }
                (View::Lam(variable) | View::Fix(variable), false) => {
                    depth += 1;
                    let is_let =
                        expr.as_lambda().is_some() && facts.meanings[variable.index()].is_some();
                    // An argument is visited before its function, so for a `let` the top of `results` belongs
                    // to the bound value.
                    let value = results.last().filter(|_| is_let);
                    outermost[variable.index()] = value.copied().unwrap_or(depth);
                    pending.extend([(expr, true), (graph.body(variable), false)]);
                }
                (View::Lam(variable) | View::Fix(variable), true) => {
                    depth -= 1;
                    closed.lambdas[variable.index()] = results.last() > Some(&depth);
                }
                (View::App(at), false) => {
                    let [function, argument] = graph.applications[at];
                    pending.extend([(expr, true), (function, false), (argument, false)]);
                }
                (View::App(at), true) => {
                    let both = results.drain(results.len() - 2..).min().unwrap_or(0);
                    closed.applications[at] = both > depth;
                    results.push(both);
                }
                _ => results.push(Self::NO_PARAMETER),
            }
            // If a finished term depends only on parameters that it binds itself, then the terms around it
            // see it as depending on none.
            if let Some(last) = results.last_mut().filter(|last| is_done && **last > depth) {
                *last = Self::NO_PARAMETER;
            }
        }
        closed
    }

    pub fn remove(&mut self, expr: Expr) {
        let known = match expr.view() {
            View::Lam(variable) | View::Fix(variable) => self.lambdas.get_mut(variable.index()),
            View::App(at) => self.applications.get_mut(at),
            _ => None,
        };
        known.into_iter().for_each(|is_closed| *is_closed = false);
    }

    /// Whether `expr` is a closed lambda, `fix` or application.
    pub fn has(&self, expr: Expr) -> bool {
        let known = match expr.view() {
            View::Lam(variable) | View::Fix(variable) => self.lambdas.get(variable.index()),
            View::App(at) => self.applications.get(at),
            _ => None,
        };
        known == Some(&true)
    }
}

/// Evaluates `node` as an integer. Returns `(k, None)` for the number k, and `(k, Some(n))` for k plus the
/// unknown integer `n`. Returns `None` if `node` is not an integer in its canonical form, which has no
/// redundant leading digit such as `even zero`.
fn integer(evaluator: &mut ByNeedEvaluator, mut node: NodeId) -> Option<(BigInt, Option<NodeId>)> {
    let mut bits = Vec::new();
    let rest: BigInt = loop {
        node = evaluator.force(node)?;
        if let LazyNode::Integer(value, unknown) = &evaluator.nodes[node] {
            match unknown {
                None => break value.clone(),
                Some(_) => return bits.is_empty().then(|| (value.clone(), *unknown)),
            }
        }
        // Apply the term to four unknown cases, each of which must be taken by a lambda. Otherwise
        // `λz m e.e`, which is not an integer, would give `e o` and be mistaken for an even number.
        let cases = [(); 4].map(|()| evaluator.unknown());
        for case in cases {
            matches!(evaluator.nodes[node], LazyNode::Lambda(..)).then_some(())?;
            node = evaluator.nested(|evaluator| evaluator.apply(node, &[case]))?;
        }
        let LazyNode::Call(OpaqueHead::Unknown(chosen), fields) = &evaluator.nodes[node] else {
            return None;
        };
        match (cases.iter().position(|case| case == chosen)?, &fields[..]) {
            (nth @ (0 | 1), []) => break (-(nth as i64)).into(),
            (nth @ (2 | 3), &[half]) => {
                bits.push(nth == 3);
                node = half;
                evaluator.earn_steps();
            }
            _ => return None,
        }
    };
    let is_redundant = bits
        .last()
        .is_some_and(|bit| rest == BigInt::from(-i64::from(*bit)));
    (!is_redundant).then(|| {
        (
            large::with_low_bits(Cow::Owned(rest), &bits).into_owned(),
            None,
        )
    })
}

/// The [`ReductionHook`](super::evaluate::ReductionHook) for constant folding. It computes calls of
/// primitives and of [`OpaqueHead::Adder`]s directly, and replaces a lambda that only adds a fixed number by
/// an adder.
fn call(
    evaluator: &mut ByNeedEvaluator,
    function: NodeId,
    stack: &mut Vec<NodeId>,
) -> Option<Option<NodeId>> {
    match evaluator.nodes[function].clone() {
        LazyNode::Call(OpaqueHead::Primitive(primitive), given)
            if given.len() + stack.len() >= primitive.arity() =>
        {
            let rest = stack
                .drain(stack.len() + given.len() - primitive.arity()..)
                .rev();
            let arguments = Vec::from_iter(given.into_iter().chain(rest));
            evaluator
                .nested(|evaluator| compute(evaluator, primitive, &arguments, stack))
                .map(Some)
        }
        LazyNode::Call(OpaqueHead::Adder(amount), mut given) if given.len() + stack.len() >= 2 => {
            let (then, operand) = (given.pop().or_else(|| stack.pop())?, stack.pop()?);
            let (value, unknown) = evaluator.nested(|evaluator| integer(evaluator, operand))?;
            let sum = LazyNode::Integer(value + integer(evaluator, amount)?.0, unknown);
            stack.push(evaluator.add(sum));
            Some(Some(then))
        }
        // A lambda is tested for being an adder only at its second call, since the test gains nothing for a
        // lambda that is called once.
        LazyNode::Lambda(parameter, around, calls) => {
            evaluator.nodes[function] =
                LazyNode::Lambda(parameter, around, calls.saturating_add(1));
            if let Some(amount) = (calls == 1)
                .then(|| amount_added(evaluator, function))
                .flatten()
            {
                let amount = evaluator.add(LazyNode::Integer(amount, None));
                evaluator.nodes[function] = LazyNode::Call(OpaqueHead::Adder(amount), Vec::new());
                return Some(Some(function));
            }
            Some(None)
        }
        _ => Some(None),
    }
}

/// Returns `k` if `function then n` evaluates to `then (n + k)` for every continuation `then` and integer
/// `n`.
fn amount_added(evaluator: &mut ByNeedEvaluator, function: NodeId) -> Option<BigInt> {
    let LazyNode::Lambda(parameter, around, _) = evaluator.nodes[function] else {
        return None;
    };
    let (then, start) = (evaluator.unknown(), evaluator.nodes.len());
    evaluator.add(LazyNode::Integer(BigInt::ZERO, Some(start)));
    let (body, inside) = evaluator.enter(parameter, then, around);
    let body = evaluator.add(LazyNode::Delayed(body, inside));
    let result = evaluator.nested(|evaluator| evaluator.apply(body, &[start]))?;
    match evaluator.nodes[result] {
        LazyNode::Call(OpaqueHead::Unknown(head), ref given)
            if let (true, &[sum]) = (head == then, &given[..]) =>
        {
            let (amount, unknown) = integer(evaluator, sum)?;
            (unknown == Some(start)).then_some(amount)
        }
        _ => None,
    }
}

/// Computes `primitive` on `arguments`, and returns the node that evaluation continues with. That is the
/// result, except for `FORCE n then`, which pushes the value of `n` on `stack` and returns `then`. Returns
/// `None` if an operand or the result is not an integer, or if the result is too large.
fn compute(
    evaluator: &mut ByNeedEvaluator,
    primitive: Primitive,
    arguments: &[NodeId],
    stack: &mut Vec<NodeId>,
) -> Option<NodeId> {
    let mut operands = [BigInt::ZERO; 2];
    let mut unknown = None;
    for (operand, &argument) in operands
        .iter_mut()
        .zip(&arguments[..primitive.operand_count()])
    {
        let (value, added) = integer(evaluator, argument)?;
        (*operand, unknown) = (value, unknown.or(added));
    }
    if unknown.is_some() && !matches!(primitive, Primitive::Next | Primitive::Force) {
        return None;
    }
    large::result_bits(primitive, operands.each_ref().map(OperandSize::of))
        .filter(|bits| *bits <= FREE_BITS)?;
    let [a, b] = &operands;
    let Answer::Integer(result) = large::compute(primitive, a, b, &mut |_| Ok(())).ok()? else {
        return None;
    };
    let result = evaluator.add(LazyNode::Integer(result, unknown));
    if primitive == Primitive::Force {
        stack.push(result);
        return Some(arguments[1]);
    }
    Some(result)
}
