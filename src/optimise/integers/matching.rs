//! Proves by bisimulation that a term equals a primitive's definition, up to β-steps, and then replaces the
//! term by the primitive.
//!
//! ```text
//! fix f.λn.n false true f f   becomes   NEGATIVE?
//! ```
//!
//! The term and the definition are evaluated side by side on unknown arguments, also under lambdas. Recursive
//! functions are not unfolded. Where the term calls a `fix` and the definition calls a primitive, the two are
//! assumed to be equal, and their bodies are later compared in the same way.
//!
//! If all bodies agree, then both sides solve the same recursive equations, and each side is the least
//! solution. So they have the same normal form on any arguments, and they evaluate the same arguments. If any
//! bodies differ, or the steps run out, the term is not replaced.

use super::evaluate::{ByNeedEvaluator, GraphFacts, LazyNode, NodeId, OpaqueHead};
use super::linked::constant;
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::primitives::Primitive;
use crate::primitives::tuning::MATCHING_STEPS;

/// The primitives that are not recursive, and whose definitions start by applying an integer operand to its
/// four cases: 0, -1, even and odd.
const CASE_ANALYSES: [Primitive; 5] = [
    Primitive::IsZero,
    Primitive::Twice,
    Primitive::TwicePlus,
    Primitive::Force,
    Primitive::Divide,
];
/// The most variables that are tested as the other operand, when a call `n a b c d` might be the inlined body
/// of a primitive with two operands. The variables are taken from `a`, the case for 0.
const MAX_CANDIDATES: usize = 6;
/// The most nodes of one expression that [`variables_in`] searches for variables.
const MAX_SEARCHED_NODES: usize = 16;

struct Bisimulation<'e, 'a> {
    evaluator: &'e mut ByNeedEvaluator<'a>,
    /// Each `fix`, given by its variable, that is assumed to equal a primitive. [`Self::finish`] proves
    /// these.
    assumptions: Vec<(Variable, Primitive)>,
    /// Each call of a `fix` that was assumed to be a partial application, with its number of arguments.
    /// [`Self::finish`] checks that the number is less than the arity of the primitive that the `fix` equals.
    partial_calls: Vec<(Variable, usize)>,
}

impl Bisimulation<'_, '_> {
    /// Returns `Some` if the program's term `found` equals the definition's term `wanted`, provided that
    /// `self.assumptions` hold. It may add further assumptions.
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

    /// Proves every assumption, by comparing the body of its `fix` with the definition of its primitive, and
    /// returns the assumptions. Parameters that are bound outside the `fix` are treated as unknown, so the
    /// proof holds whatever values they have.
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

/// Replaces each `fix` that equals a recursive primitive by that primitive, and returns whether it replaced
/// any.
pub fn replace_recursions(graph: &mut Graph, facts: &mut GraphFacts) -> Result<bool> {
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
            let proved = facts.attempt(graph, MATCHING_STEPS, |evaluator| {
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
    facts.find_meanings(graph);
    Ok(found.iter().any(Option::is_some))
}

/// Replaces each call `n a b c d` that equals the body of one of the [`CASE_ANALYSES`] by a call of that
/// primitive. For example, `n true false (λ_.false) (λ_.false)` becomes `ZERO? n`. It looks for bodies rather
/// than whole functions, because these small functions have often been inlined.
pub fn replace_cases(graph: &mut Graph, facts: &mut GraphFacts) -> Result<()> {
    // The calls are handled innermost first, since an inner call may be an operand of an outer one.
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
        let candidates = variables_in(first_case, graph, facts);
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
            facts.attempt(graph, MATCHING_STEPS, prove).is_some()
        };
        // The application is overwritten in place, so that an entry of `GraphFacts::meanings` that refers to
        // it stays valid.
        if let Some((primitive, operands)) = choices.find(is_match) {
            graph.applications[at] = match operands[..] {
                [first, second] => [graph.app(constant(primitive), first), second],
                _ => [constant(primitive), subject],
            };
        }
    }
    Ok(())
}

/// Returns `Some` if `call`, which applies `subject` to four cases, equals `primitive` applied to `operands`,
/// for all values of the operands.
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

/// Up to [`MAX_CANDIDATES`] free variables of `expr`. If a `let` binds one of them, the free variables of
/// that `let`'s value are included too.
fn variables_in(expr: Expr, graph: &Graph, facts: &GraphFacts) -> Vec<Expr> {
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
        next = variable.and_then(|variable| *facts.meanings.get(variable.index())?);
    }
    found.truncate(MAX_CANDIDATES);
    found
}
