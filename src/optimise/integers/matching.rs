//! Proves that a term equals a primitive's definition, up to β.
//!
//! Both are evaluated side by side, under lambdas too, with each recursive function left opaque. Where the
//! term calls a `fix` and the definition calls a primitive, the two are assumed to be equal, and their
//! bodies are compared in turn. If all bodies agree, then both sides solve the same equations, and each is
//! the least solution. So they have the same normal form on any arguments, and evaluate the same arguments.

use super::evaluate::{ByNeedEvaluator, GraphFacts, LazyNode, NodeId, OpaqueHead};
use super::linked::constant;
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::Primitive;
use crate::primitives::tuning::MATCHING_STEPS;

/// The primitives that start by giving an integer its four cases, and are not recursive.
const CASE_ANALYSES: [Primitive; 5] = [
    Primitive::IsZero,
    Primitive::Twice,
    Primitive::TwicePlus,
    Primitive::Force,
    Primitive::Divide,
];
/// Variables in the case for 0 that are tried as a second operand, and the nodes that are searched for them.
const MAX_CANDIDATES: usize = 6;
const MAX_SEARCHED_NODES: usize = 16;

struct Bisimulation<'e, 'a> {
    evaluator: &'e mut ByNeedEvaluator<'a>,
    assumptions: Vec<(Variable, Primitive)>,
    /// Each `fix` that was taken for a function while it had this many arguments.
    partial_calls: Vec<(Variable, usize)>,
}

impl Bisimulation<'_, '_> {
    /// Succeeds if the node `found` equals the node `wanted`, under the assumptions, to which it may add.
    fn compare(&mut self, found: NodeId, wanted: NodeId) -> Option<()> {
        let mut pending = vec![(found, wanted)];
        while let Some((found, wanted)) = pending.pop() {
            self.evaluator.step()?;
            let [found, wanted] = [self.evaluator.force(found)?, self.evaluator.force(wanted)?];
            if self.is_function(wanted) {
                if let LazyNode::Call(OpaqueHead::Recursion(name), given) =
                    &self.evaluator.nodes[found]
                {
                    self.partial_calls.push((*name, given.len()));
                } else if !self.is_function(found) {
                    return None;
                }
                let variable = [self.evaluator.unknown()];
                let found = self.evaluator.apply(found, &variable)?;
                pending.push((found, self.evaluator.apply(wanted, &variable)?));
                continue;
            }
            let nodes = &self.evaluator.nodes;
            let (LazyNode::Call(head, arguments), LazyNode::Call(wanted_head, wanted_arguments)) =
                (&nodes[found], &nodes[wanted])
            else {
                return None;
            };
            let is_same = match (*head, *wanted_head) {
                (OpaqueHead::Recursion(name), OpaqueHead::Primitive(primitive)) => {
                    if self.assumptions.iter().all(|(other, _)| *other != name) {
                        self.assumptions.push((name, primitive));
                    }
                    self.assumptions.contains(&(name, primitive))
                }
                (head, wanted_head) => head == wanted_head,
            };
            (is_same && arguments.len() == wanted_arguments.len()).then_some(())?;
            pending.extend(
                arguments
                    .iter()
                    .copied()
                    .zip(wanted_arguments.iter().copied())
                    .rev(),
            );
        }
        Some(())
    }

    fn is_function(&self, value: NodeId) -> bool {
        match &self.evaluator.nodes[value] {
            LazyNode::Call(OpaqueHead::Primitive(primitive), given) => {
                given.len() < primitive.arity()
            }
            node => matches!(node, LazyNode::Lambda(..)),
        }
    }

    /// Proves every assumption. A body is evaluated without the values of the parameters around it, so
    /// what is proved holds wherever that `fix` is evaluated.
    fn finish(mut self) -> Option<Vec<(Variable, Primitive)>> {
        let mut proved = 0;
        while let Some(&(name, primitive)) = self.assumptions.get(proved) {
            let body = self.evaluator.term(self.evaluator.graph.body(name));
            let definition = self.evaluator.definition(primitive);
            self.compare(body, definition)?;
            proved += 1;
        }
        let lacks_arguments = |&(name, given): &(Variable, usize)| {
            self.assumptions
                .iter()
                .any(|(other, primitive)| *other == name && given < primitive.arity())
        };
        self.partial_calls
            .iter()
            .all(lacks_arguments)
            .then_some(self.assumptions)
    }
}

/// Replaces each `fix` that is a recursive primitive, and returns whether there was any.
pub fn replace_recursions(graph: &mut Graph, context: &mut GraphFacts) -> Result<bool> {
    let mut found = vec![None; graph.bodies.len()];
    for part in graph.walk(graph.root) {
        budget::tick()?;
        let View::Fix(name) = part.view() else {
            continue;
        };
        for &primitive in Primitive::ALL.iter().filter(|it| it.is_recursive()) {
            if found[name.index()].is_some() {
                break;
            }
            let proved = context.attempt(graph, MATCHING_STEPS, |evaluator| {
                let (assumptions, partial_calls) = (vec![(name, primitive)], Vec::new());
                Bisimulation {
                    evaluator,
                    assumptions,
                    partial_calls,
                }
                .finish()
            });
            for (name, primitive) in proved.into_iter().flatten() {
                found[name.index()] = Some(primitive);
            }
        }
    }
    graph.visit_places(|graph, place| {
        if let View::Fix(name) = graph.at(place).view()
            && let Some(primitive) = found[name.index()]
        {
            *graph.at(place) = constant(primitive);
        }
    });
    context.find_meanings(graph);
    Ok(found.iter().any(Option::is_some))
}

/// Replaces each call with four arguments that is the body of one of the [`CASE_ANALYSES`]. Such a function is
/// often inlined, so its parameters are whatever stands in their places.
pub fn replace_cases(graph: &mut Graph, context: &mut GraphFacts) -> Result<()> {
    // An inner call comes first, since an outer one may be given it as an operand.
    let calls = Vec::from_iter(
        graph
            .walk(graph.root)
            .filter(|part| graph.spine(*part).nth(3).is_some()),
    );
    for call in calls.into_iter().rev() {
        budget::tick()?;
        let (View::App(at), Some([subject, first_case])) = (call.view(), graph.spine(call).nth(3))
        else {
            continue;
        };
        let candidates = variables_in(first_case, graph, context);
        let mut choices = CASE_ANALYSES.into_iter().flat_map(|primitive| {
            let others = candidates.iter().filter(move |_| primitive.arity() == 2);
            let alone = (primitive.arity() == 1).then(|| vec![subject]);
            let pairs = others.map(move |&other| match primitive.evaluation_order() {
                [1, ..] => vec![other, subject],
                _ => vec![subject, other],
            });
            alone
                .into_iter()
                .chain(pairs)
                .map(move |operands| (primitive, operands))
        });
        let is_match = |(primitive, operands): &(Primitive, Vec<Expr>)| {
            let prove = |evaluator: &mut ByNeedEvaluator| {
                prove_call(evaluator, call, subject, *primitive, operands)
            };
            context.attempt(graph, MATCHING_STEPS, prove).is_some()
        };
        // The application is changed in place, so that `GraphFacts::meanings` stays true.
        if let Some((primitive, operands)) = choices.find(is_match) {
            graph.applications[at] = match operands[..] {
                [first, second] => [graph.app(constant(primitive), first), second],
                _ => [constant(primitive), subject],
            };
        }
    }
    Ok(())
}

/// Succeeds if `call`, which applies `subject` to four cases, equals `primitive` on these operands, whatever their values are.
fn prove_call(
    evaluator: &mut ByNeedEvaluator,
    call: Expr,
    subject: Expr,
    primitive: Primitive,
    operands: &[Expr],
) -> Option<()> {
    let unknowns = Vec::from_iter(operands.iter().map(|_| evaluator.unknown()));
    for (operand, &unknown) in operands.iter().zip(&unknowns) {
        evaluator
            .outer
            .extend(operand.as_variable().map(|variable| (variable, unknown)));
    }
    let cases = evaluator.graph.spine(call).take(4);
    let mut cases = Vec::from_iter(cases.map(|[_, case]| evaluator.term(case)));
    cases.reverse();
    let head = unknowns[operands.iter().position(|operand| *operand == subject)?];
    let found = evaluator.apply(head, &cases)?;
    let definition = evaluator.definition(primitive);
    let wanted = evaluator.apply(definition, &unknowns)?;
    let mut proof = Bisimulation {
        evaluator,
        assumptions: Vec::new(),
        partial_calls: Vec::new(),
    };
    proof.compare(found, wanted)?;
    proof.finish().map(drop)
}

/// The first few variables that `expr` uses and does not bind, also by way of the `let`s that it uses.
fn variables_in(expr: Expr, graph: &Graph, context: &GraphFacts) -> Vec<Expr> {
    let (mut found, mut bound, mut next) = (Vec::<Expr>::new(), Vec::new(), Some(expr));
    for searched in 0..MAX_CANDIDATES {
        for part in next
            .into_iter()
            .flat_map(|expr| graph.walk(expr).take(MAX_SEARCHED_NODES))
        {
            match part.view() {
                View::Lam(variable) | View::Fix(variable) => bound.push(variable),
                View::Var(variable) if !bound.contains(&variable) && !found.contains(&part) => {
                    found.push(part)
                }
                _ => {}
            }
        }
        let variable = found.get(searched).and_then(|part| part.as_variable());
        next = variable.and_then(|variable| *context.meanings.get(variable.index())?);
    }
    found.truncate(MAX_CANDIDATES);
    found
}
