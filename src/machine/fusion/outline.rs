//! Moving nests of unevaluated calls out of a simplified form, into closures of their own.
//!
//! A recursive function has no normal form, so only its first step is fused. What it leaves for
//! later, such as `next (next (next rest))`, becomes `f rest`. When that gets hot, `f` is fused in turn.

use super::graph::{Form, Outline, SymbolicValue, ValueGraph, VertexId};
use super::tuning::{MAX_OUTLINE_MEMBERS, MAX_OUTLINE_PARAMETERS};

pub fn outline_nests(graph: &mut ValueGraph) {
    // A closure is mostly newer than what it captures, so a nest is met from the outside.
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

fn is_left_alone(graph: &ValueGraph, id: VertexId) -> bool {
    let node = graph.node(id);
    let is_closure = matches!(node.form, Form::Closure(..) | Form::Partial(..));
    is_closure && node.uses > 0 && node.lambda.is_none()
}

/// The closures that only `outermost` leads to, and the other nodes that they capture.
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
