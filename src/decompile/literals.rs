//! Finds the closed terms that evaluate to a byte, a string, a numeral or an integer.

use super::analysis::Analysis;
use super::atoms::Atom;
use super::tuning::MAX_NUMERAL;
use crate::ir::Expr;
use crate::optimise::integers::{ByNeedEvaluator, LazyNode, NodeId, OpaqueHead, evaluate_integer};

/// Returns the literal with the same normal form as the closed term `term`, if there is one.
pub fn literal(analysis: &mut Analysis, term: Expr) -> Option<Atom> {
    let listed = analysis.evaluate(|evaluator| {
        let node = evaluator.term(term);
        match byte(evaluator, node) {
            Some(value) => Some(Atom::Byte(value)),
            None => string(evaluator, node).map(Atom::Text),
        }
    });
    listed
        .or_else(|| analysis.evaluate(|evaluator| numeral(evaluator, term)))
        .or_else(|| {
            let value = analysis.evaluate(|evaluator| evaluate_integer(evaluator, term))?;
            Some(Atom::Integer(value))
        })
}

/// If `node` evaluates to a lambda, applies the lambda to a new unknown value. Returns that value's node, and
/// the evaluated body.
fn open(evaluator: &mut ByNeedEvaluator, node: NodeId) -> Option<(NodeId, NodeId)> {
    let function = evaluator.force(node)?;
    matches!(evaluator.nodes[function], LazyNode::Lambda(..)).then_some(())?;
    let parameter = evaluator.unknown();
    Some((parameter, evaluator.apply(function, &[parameter])?))
}

/// If the evaluated `node` is a call of the unknown value `head`, returns its arguments.
fn arguments_of<'a>(
    evaluator: &'a ByNeedEvaluator,
    node: NodeId,
    head: NodeId,
) -> Option<&'a [NodeId]> {
    match &evaluator.nodes[node] {
        LazyNode::Call(OpaqueHead::Unknown(id), arguments) if *id == head => Some(arguments),
        _ => None,
    }
}

fn boolean(evaluator: &mut ByNeedEvaluator, node: NodeId) -> Option<bool> {
    let (first, rest) = open(evaluator, node)?;
    let (second, body) = open(evaluator, rest)?;
    let is = |parameter: NodeId| arguments_of(evaluator, body, parameter) == Some(&[]);
    (is(first) || is(second)).then(|| is(first))
}

/// Reads `node` as a list of at most `most` items, each of which `read_item` must accept.
fn list<T>(
    evaluator: &mut ByNeedEvaluator,
    mut node: NodeId,
    most: usize,
    read_item: fn(&mut ByNeedEvaluator, NodeId) -> Option<T>,
) -> Option<Vec<T>> {
    let mut items = Vec::new();
    loop {
        let (chooser, body) = open(evaluator, node)?;
        match arguments_of(evaluator, body, chooser) {
            Some(&[head, tail]) if items.len() < most => {
                items.push(read_item(evaluator, head)?);
                node = tail;
            }
            _ => return (!boolean(evaluator, node)?).then_some(items),
        }
    }
}

fn byte(evaluator: &mut ByNeedEvaluator, node: NodeId) -> Option<u8> {
    let bits = list(evaluator, node, 8, boolean).filter(|bits| bits.len() == 8)?;
    Some(
        bits.into_iter()
            .fold(0, |value, is_zero| value << 1 | u8::from(!is_zero)),
    )
}

fn string(evaluator: &mut ByNeedEvaluator, node: NodeId) -> Option<Vec<u8>> {
    list(evaluator, node, usize::MAX, byte).filter(|bytes| !bytes.is_empty())
}

/// The node of the first unknown value that [`numeral`] makes: the `f` of `λf x.f (f x)`.
const SUCCESSOR: NodeId = 0;

fn numeral(evaluator: &mut ByNeedEvaluator, term: Expr) -> Option<Atom> {
    let successor = evaluator.unknown();
    let node = evaluator.term(term);
    let function = evaluator.force(node)?;
    matches!(evaluator.nodes[function], LazyNode::Lambda(..)).then_some(())?;
    evaluator.arithmetic = Some(summarise_calls);
    let rest = evaluator.apply(function, &[successor])?;
    let (start, body) = open(evaluator, rest)?;
    count_calls(evaluator, body, start).map(Atom::Numeral)
}

/// If `node` evaluates to `f (f (… start))`, where `f` is [`SUCCESSOR`], returns the number of calls of `f`.
fn count_calls(evaluator: &mut ByNeedEvaluator, mut node: NodeId, start: NodeId) -> Option<u32> {
    let mut count = 0;
    while count <= MAX_NUMERAL {
        evaluator.step()?;
        node = evaluator.force(node)?;
        (count, node) = match evaluator.nodes[node] {
            LazyNode::Call(head, ref arguments) => match (head, &arguments[..]) {
                (OpaqueHead::Unknown(id), []) if id == start => return Some(count),
                (OpaqueHead::Unknown(SUCCESSOR), &[inner]) => (count + 1, inner),
                (OpaqueHead::Adder(calls), &[inner]) => (count + calls as u32, inner),
                _ => return None,
            },
            _ => return None,
        };
    }
    None
}

/// A hook for the evaluator, which makes the time for reading a numeral depend on its digits and not on its
/// value. When a lambda is called a second time, the hook tests whether it is `λx.f (f (… x))`. If so, the call
/// goes to `Adder(n)` instead, which here stands for n calls of `f`.
fn summarise_calls(
    evaluator: &mut ByNeedEvaluator,
    function: NodeId,
    _: &mut Vec<NodeId>,
) -> Option<Option<NodeId>> {
    let LazyNode::Lambda(parameter, around, calls) = evaluator.nodes[function] else {
        return Some(None);
    };
    evaluator.nodes[function] = LazyNode::Lambda(parameter, around, calls.saturating_add(1));
    if calls != 1 {
        return Some(None);
    }
    let start = evaluator.unknown();
    let (body, inside) = evaluator.enter(parameter, start, around);
    let body = evaluator.add(LazyNode::Delayed(body, inside));
    let count = evaluator.nested(|evaluator| count_calls(evaluator, body, start));
    // With no calls the lambda is the identity, whose argument may be a function, so it stays a lambda.
    Some(count.filter(|count| *count > 0).map(|count| {
        evaluator.nodes[function] = LazyNode::Call(OpaqueHead::Adder(count as NodeId), Vec::new());
        function
    }))
}
