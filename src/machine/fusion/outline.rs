//! Outlining: moving nested, unevaluated calls out of a simplified form, into a function of their own.
//!
//! A recursive function has no normal form, so only its first step is fused, and its recursive calls stay
//! unevaluated. Each storey of a tower would double the number of those calls. Outlining keeps the form
//! small:
//!
//! ```text
//! before   next (next (next rest))
//! after    f rest                     where f = \r.next (next (next r))
//! ```
//!
//! When `f` becomes hot, a later sample fuses it in turn. A closure that has other uses, or that belongs to
//! another lambda, is passed to `f` as an argument and not moved into it, so no work is repeated.

use super::graph::{Form, Outline, SymbolicValue, ValueGraph, VertexId};
use super::tuning::{MAX_OUTLINE_MEMBERS, MAX_OUTLINE_PARAMETERS};

pub fn outline_nests(graph: &mut ValueGraph) {
    // Go from the newest vertex to the oldest. A closure is usually newer than what it captures, so this
    // meets the outermost call of each nest first.
    let mut is_taken = vec![false; graph.nodes.len()];
    for id in (0..graph.nodes.len() as u32).rev().map(VertexId) {
        if is_taken[id.0 as usize] || !is_left_alone(graph, id) {
            continue;
        }
        let (members, parameters) = nest_from(graph, id);
        if members.len() > 1 && (1..=MAX_OUTLINE_PARAMETERS).contains(&parameters.len()) {
            for member in members {
                is_taken[member.0 as usize] = true;
            }
            replace_by_call(graph, id, parameters);
        }
    }
}

/// Returns whether the vertex `id` is a closure or partial application that the simplified form uses, but
/// that was not evaluated or simplified.
fn is_left_alone(graph: &ValueGraph, id: VertexId) -> bool {
    let node = graph.node(id);
    let is_closure = matches!(node.form, Form::Closure(..) | Form::Partial(..));
    is_closure && node.uses > 0 && node.lambda.is_none()
}

/// Returns the members and the parameters of the nest of calls that starts at `outermost`. The members are
/// `outermost` and the unevaluated closures that are used only inside it. The parameters are the other
/// vertices that the members capture.
fn nest_from(graph: &ValueGraph, outermost: VertexId) -> (Vec<VertexId>, Vec<SymbolicValue>) {
    let (mut members, mut parameters) = (vec![outermost], Vec::new());
    let (home, mut seen) = (graph.node(outermost).home, 0);
    while let Some(&member) = members.get(seen) {
        seen += 1;
        let parts = match &graph.node(member).form {
            Form::Closure(_, captures) => graph.captured(captures),
            &Form::Partial(function, argument, _) => &[function, argument],
            _ => &[],
        };
        for &part in parts {
            let value @ SymbolicValue::Vertex(id) = graph.resolve(part) else {
                continue;
            };
            let is_private = graph.node(id).uses == 1 && graph.node(id).home == home;
            if is_private && is_left_alone(graph, id) && members.len() < MAX_OUTLINE_MEMBERS {
                members.push(id);
            } else if !parameters.contains(&value) {
                parameters.push(value);
            }
        }
    }
    (members, parameters)
}

fn replace_by_call(graph: &mut ValueGraph, id: VertexId, parameters: Vec<SymbolicValue>) {
    let home = graph.node(id).home;
    let add = |graph: &mut ValueGraph, form: Form| {
        let added = graph.add(form, home);
        graph.node_mut(added).uses = 1;
        added
    };
    let (last, others) = parameters.split_last().expect("it has a parameter");
    let start = SymbolicValue::Outline(graph.outlines.len());
    let function = others.iter().fold(start, |function, parameter| {
        SymbolicValue::Vertex(add(graph, Form::Stuck(function, *parameter)))
    });
    let nest = std::mem::replace(&mut graph.node_mut(id).form, Form::Stuck(function, *last));
    let body = add(graph, nest);
    graph.outlines.push(Outline { parameters, body });
}
