//! Peephole rules that replace a combination of primitives by one primitive:
//!
//! ```text
//! SUM-PLUS a (COMPLEMENT b)    becomes   DIFFERENCE a b
//! NEGATIVE? (DIFFERENCE a b)   becomes   LESS? a b
//! DIVIDE a b (λq r.q)          becomes   QUOTIENT a b
//! DIVIDE a b (λq r.r)          becomes   REMAINDER a b
//! ```
//!
//! In each rule, the left side is the definition of the primitive on the right, so the meaning does not
//! change. A rule does not apply if the inner call is bound by a `let`, where other uses may share it.

use rustc_hash::FxHashMap;

use super::linked::{as_primitive, constant};
use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::{Linked, Primitive};
use crate::term::Token;

/// Replaces `NEGATIVE? c` by `true` or `false` wherever inlining has made `c` an integer constant. Returns
/// whether it replaced any.
pub fn decide_signs(graph: &mut Graph) -> bool {
    let mut has_decided = false;
    graph.visit_places(|graph, place| {
        let call = *graph.at(place);
        if let Some([function, operand]) = graph.split(call)
            && as_primitive(function) == Some(Primitive::IsNegative)
            && let View::Constant(token) = operand.view()
            && let Some(Linked::Integer(position)) = Linked::of(token)
        {
            let chosen = Token::Var((graph.integers[position as usize] < 0).into());
            graph.graft(place, &[Token::Lam, Token::Lam, chosen]);
            has_decided = true;
        }
    });
    has_decided
}

pub fn join_primitives(graph: &mut Graph) {
    let parts = Vec::from_iter(graph.walk(graph.root));
    let values: FxHashMap<Variable, Expr> = parts
        .iter()
        .filter_map(|part| graph.as_let(*part))
        .collect();
    // Inner calls are joined first, since `LESS?` is made from a `DIFFERENCE` that is itself the result of a
    // rule.
    for part in parts.into_iter().rev() {
        if let View::App(at) = part.view()
            && let Some((primitive, [first, second])) =
                joined(graph, graph.applications[at], &values)
        {
            graph.applications[at] = [graph.app(constant(primitive), first), second];
        }
    }
}

fn joined(
    graph: &Graph,
    [function, argument]: [Expr; 2],
    values: &FxHashMap<Variable, Expr>,
) -> Option<(Primitive, [Expr; 2])> {
    let operand = |call: Expr, primitive: Primitive| {
        let [head, operand] = graph.split(call)?;
        (as_primitive(head) == Some(primitive)).then_some(operand)
    };
    let operands = |call: Expr, primitive: Primitive| {
        let [partial, second] = graph.split(call)?;
        Some([operand(partial, primitive)?, second])
    };
    if let Some(first) = operand(function, Primitive::SumPlus) {
        return Some((
            Primitive::Difference,
            [first, operand(argument, Primitive::Complement)?],
        ));
    }
    if as_primitive(function) == Some(Primitive::IsNegative) {
        return Some((
            Primitive::IsLess,
            operands(argument, Primitive::Difference)?,
        ));
    }
    let both = operands(function, Primitive::Divide)?;
    let named = argument.as_variable().and_then(|name| values.get(&name));
    let first = named.unwrap_or(&argument).as_lambda()?;
    let second = graph.body(first).as_lambda()?;
    match graph.body(second).as_variable()? {
        chosen if chosen == first => Some((Primitive::Quotient, both)),
        chosen => (chosen == second).then_some((Primitive::Remainder, both)),
    }
}
