//! Computes each closed term that is an integer, such as `int 1000003` or `int-neg (int 5)`.
//!
//! `int` counts up, one call for each unit of its numeral. But a large numeral is made of functions that call
//! smaller ones, and a function that only adds a fixed number is found out by calling it once on an unknown
//! integer. So the time follows the digits of the numeral.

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

pub fn fold(graph: &mut Graph, context: &mut GraphFacts) -> Result<()> {
    let closed = ClosedTerms::find(graph, context);
    // A large constant is computed from small ones, once, at the start of the program.
    let mut large = Vec::new();
    graph.visit_places(|graph, place| {
        let expr = *graph.at(place);
        // The function of a `let` is its scope, and no value.
        let is_scope = matches!(place, Place::Function(_)) && expr.as_lambda().is_some();
        if is_scope || !closed.has(expr) || budget::tick().is_err() {
            return;
        }
        let is_lambda = expr.as_lambda().is_some();
        let compute = |evaluator: &mut ByNeedEvaluator| {
            evaluator.arithmetic = Some(call);
            let term = evaluator.term(expr);
            integer(evaluator, term)
        };
        // The terms for 0 and -1 also serve as the first two of any four cases, and are faster as those.
        if let Some((value, None)) = context.attempt(graph, FOLDING_STEPS, compute)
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

/// An integer as a constant, or else as a balanced sum of shifted constants.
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

/// For each lambda and application, whether it uses no parameter from outside itself, not even through a `let`.
struct ClosedTerms {
    lambdas: Vec<bool>,
    applications: Vec<bool>,
}

impl ClosedTerms {
    const NO_PARAMETER: usize = usize::MAX;

    fn find(graph: &Graph, context: &GraphFacts) -> Self {
        let mut closed = Self {
            lambdas: vec![false; graph.bodies.len()],
            applications: vec![false; graph.applications.len()],
        };
        // For each variable, the depth of the outermost parameter that its value depends on.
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
                        expr.as_lambda().is_some() && context.meanings[variable.index()].is_some();
                    // The value of a `let` has just been gone through.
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
            // What a finished term's own binders contribute means nothing outside it.
            if let Some(last) = results.last_mut().filter(|last| is_done && **last > depth) {
                *last = Self::NO_PARAMETER;
            }
        }
        closed
    }

    fn has(&self, expr: Expr) -> bool {
        let known = match expr.view() {
            View::Lam(variable) => self.lambdas.get(variable.index()),
            View::App(at) => self.applications.get(at),
            _ => None,
        };
        known == Some(&true)
    }
}

/// The integer that `node` is, in its one form: a number, and the unknown integer that is added to it, if any.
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
        // Each must be taken by a lambda of its own: `λz m e.e` is no integer, although it calls its third argument.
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

/// The [`Arithmetic`](super::evaluate::Arithmetic) for constants.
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
        // Only a function that is called for the second time is worth a try.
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

/// If `function then n` is `then (n + k)` for every integer `n`, that `k`.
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

/// Returns the node to go on with, for which it may push arguments on the `stack`.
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
