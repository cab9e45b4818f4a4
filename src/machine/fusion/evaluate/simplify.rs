//! Finds a closure's simplified form, by continuing symbolic evaluation under lambdas and in the arguments of
//! unknown calls. This is normalisation by evaluation, except that shared values stay shared.
//!
//! ```text
//! weak head normal form   \f.f (not true)
//! simplified form         \f.f (\x y.y)
//! ```
//!
//! A recursive function would unfold for ever. So in *shallow* mode, thunks in arguments are left
//! unevaluated, and only the outermost lambdas are simplified.

use super::evaluator::{GaveUp, PartialEvaluator};
use crate::machine::fusion::graph::{Form, SymbolicValue, VertexId};
use crate::machine::fusion::tuning::{MAX_CLOSURES, SHALLOW_CALLS};

impl PartialEvaluator<'_, '_> {
    /// Simplifies `body`, and counts the uses of each vertex in the result. Returns roughly how many
    /// instructions the result will need. Closures that were left unevaluated are not counted, because their
    /// work is not counted in `work` either.
    pub fn simplify(&mut self, body: SymbolicValue) -> Result<usize, GaveUp> {
        loop {
            let work = self.work;
            let size = self.walk(body)?;
            // A shallow walk passes over thunks without evaluating them, but may evaluate one later when a
            // lambda needs its value. The counts of uses are then stale, so walk again until a walk evaluates
            // nothing.
            if !self.is_shallow || self.work == work {
                return Ok(size);
            }
        }
    }

    fn walk(&mut self, body: SymbolicValue) -> Result<usize, GaveUp> {
        self.spend(self.graph.nodes.len() / 8)?;
        self.graph.nodes.iter_mut().for_each(|node| node.uses = 0);
        self.stacks.pending.clear();
        self.stacks.pending.push((body, 0, false));
        let (mut closures, mut size) = (0, 0);
        while let Some((mut value, calls, is_function)) = self.stacks.pending.pop() {
            self.spend(1)?;
            if !self.is_shallow {
                value = self.force(value)?;
            }
            let SymbolicValue::Vertex(id) = self.graph.resolve(value) else {
                continue;
            };
            let node = self.graph.node_mut(id);
            node.uses += 1;
            if matches!(node.form, Form::Variable) {
                continue;
            }
            let is_new = node.uses == 1;
            let is_call = matches!(node.form, Form::Stuck(..) | Form::Partial(..));
            // Count the closures that the emitted code will make. A whole call `f a b` is one closure, so its
            // inner part `f a` does not count. A vertex that has a second use counts as a further closure.
            closures += usize::from(if is_new {
                !is_function || !is_call
            } else {
                node.uses == 2
            });
            if closures > MAX_CLOSURES as usize {
                return Err(GaveUp::TooLarge);
            } else if is_new {
                size += self.visit_parts(id, calls)?;
            }
        }
        Ok(size)
    }

    /// Adds the parts of the vertex `id` to the worklist, first evaluating under its lambdas if it is a
    /// function. Returns the instructions that the vertex itself adds to the size. `calls` is the number of
    /// unknown calls in whose arguments the vertex is nested.
    fn visit_parts(&mut self, id: VertexId, calls: u32) -> Result<usize, GaveUp> {
        let node = self.graph.node(id);
        let may_open = if self.is_shallow {
            calls < SHALLOW_CALLS
        } else {
            self.lambda_mark_under(SymbolicValue::Vertex(id)).is_none()
        };
        let lambda = match (node.lambda.clone(), self.lacks(SymbolicValue::Vertex(id))) {
            (None, Some(lacks)) if may_open => Some(self.open(SymbolicValue::Vertex(id), lacks)?),
            (known, _) => known,
        };
        let pending = &mut self.stacks.pending;
        if let Some(lambda) = lambda {
            pending.push((lambda.body, calls, false));
            self.graph.node_mut(id).lambda = Some(lambda);
            self.lambdas += 1;
            return Ok(2);
        }
        match &self.graph.node(id).form {
            &Form::Stuck(function, argument) => {
                pending.extend([(argument, calls + 1, false), (function, calls, true)]);
                return Ok(1);
            }
            &Form::Partial(function, argument, _) => pending.extend([
                (argument, SHALLOW_CALLS, false),
                (function, SHALLOW_CALLS, true),
            ]),
            Form::Closure(_, captures) => pending.extend(
                self.graph
                    .captured(captures)
                    .iter()
                    .map(|part| (*part, SHALLOW_CALLS, false)),
            ),
            _ => return Err(GaveUp::Unfit),
        }
        Ok(0)
    }
}
