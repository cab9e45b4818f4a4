//! Finding a closure's simplified form, by evaluating under its lambdas and inside its arguments.

use super::evaluator::{GaveUp, PartialEvaluator};
use crate::machine::fusion::graph::{Form, SymbolicValue, VertexId};
use crate::machine::fusion::tuning::{MAX_CLOSURES, SHALLOW_CALLS};

impl PartialEvaluator<'_, '_> {
    /// Simplifies a lambda's body, and counts its nodes' uses. Returns about how many instructions it
    /// will become, without those that stand for work that was neither done nor counted.
    pub fn simplify(&mut self, body: SymbolicValue) -> Result<usize, GaveUp> {
        loop {
            let work = self.work;
            let size = self.walk(body)?;
            // What the walk had left alone may have been needed later.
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
            // A call with any number of arguments becomes one closure, and so does a part that is shared.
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

    /// Schedules what a node refers to, and returns its share of the size.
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
