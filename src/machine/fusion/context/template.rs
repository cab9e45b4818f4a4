//! Decides whether a simplified form is a [context](crate::term::Context), and writes it as a list of parts
//! in prefix order.
//!
//! ```text
//! simplified form   \x.f (f x)      where f is a variable on the heap
//! parts             App, Hole(0), App, Hole(0), Hole(1)
//! holes             0 is the capture f, and 1 is the parameter x
//! ```
//!
//! The form is a context only if it stays in normal form whatever the arguments are. So the head of each call
//! must be a variable or an earlier context, and never a parameter or a thunk.

use crate::machine::fusion::evaluate::{GaveUp, PartialEvaluator};
use crate::machine::fusion::graph::{Form, Lambda, SymbolicValue, Vertex, VertexId};
use crate::machine::fusion::tuning::{MAX_INNER_PARTS, MAX_PARTS};
use crate::machine::memory::layout::{Ref, header};
use crate::term::{ContextId, Contexts, MAX_HOLES, Part};

/// A closure's simplified form, written as a context.
pub struct Template {
    pub parts: Vec<Part>,
    /// The heap objects that fill the context's first holes. The closure's parameters fill the remaining
    /// holes.
    pub captures: Vec<Ref>,
    pub parameters: usize,
    pub is_lambda: bool,
}

struct TemplateWriter<'e, 'a, 'p> {
    evaluator: &'e mut PartialEvaluator<'a, 'p>,
    contexts: &'e Contexts,
    parts: Vec<Part>,
    max_parts: usize,
    /// The value in each hole found so far: first the parameters, then the captures. `finish` renumbers the
    /// holes so that the captures come first.
    holes: Vec<SymbolicValue>,
    parameters: usize,
    /// The variables of the context's own lambdas around the part that is being written, outermost first.
    binders: Vec<SymbolicValue>,
}

/// Writes `function` as a context, or returns `GaveUp::Unfit` if it is not one. Its leading parameters that
/// are used but never applied become holes, and the rest become lambdas of the context. `evaluator` must
/// already have simplified `function`.
pub fn template_of(
    evaluator: &mut PartialEvaluator,
    contexts: &Contexts,
    function: &Lambda,
) -> Result<Template, GaveUp> {
    let mut variables: Vec<SymbolicValue> = function.parameters().collect();
    let mut body = function.body;
    while let SymbolicValue::Vertex(id) = body
        && let Some(inner) = &evaluator.graph.node(id).lambda
        && variables.len() < MAX_PARTS
    {
        variables.extend(inner.parameters());
        body = inner.body;
    }
    let graph = &*evaluator.graph;
    let is_hole = |variable: &&SymbolicValue| {
        let applies_it = |node: &Vertex| {
            node.uses > 0 && matches!(node.form, Form::Stuck(function, _) if function == **variable)
        };
        // An unused parameter does not become a hole, because the mark would keep its argument alive for
        // nothing. Nor does an applied parameter, because a lambda in that hole would make a redex.
        matches!(variable, SymbolicValue::Vertex(id) if graph.node(*id).uses > 0)
            && !graph.nodes.iter().any(applies_it)
    };
    let parameters = variables.iter().take(MAX_HOLES).take_while(is_hole).count();
    let binders = variables.split_off(parameters);
    let is_lambda = !binders.is_empty() || evaluator.lambda_mark_under(body).is_some();
    let is_call =
        matches!(body, SymbolicValue::Vertex(id) if matches!(graph.node(id).form, Form::Stuck(..)));
    if parameters == 0 || !is_lambda && !is_call {
        return Err(GaveUp::Unfit);
    }
    evaluator.stops_at_callees = false;
    let mut writer = TemplateWriter {
        evaluator,
        contexts,
        parts: vec![Part::Lam; binders.len()],
        max_parts: MAX_PARTS,
        holes: variables,
        parameters,
        binders,
    };
    writer.term(body)?;
    writer.finish(is_lambda).ok_or(GaveUp::Unfit)
}

impl TemplateWriter<'_, '_, '_> {
    fn put(&mut self, part: Part) -> Result<(), GaveUp> {
        self.evaluator.spend(1)?;
        self.parts.push(part);
        (self.parts.len() <= self.max_parts)
            .then_some(())
            .ok_or(GaveUp::TooLarge)
    }

    fn term(&mut self, value: SymbolicValue) -> Result<(), GaveUp> {
        let value = self.evaluator.force(value)?;
        match (value, self.evaluator.lacks(value)) {
            (SymbolicValue::Heap(_), Some(lacks)) => self.function_on_heap(value, lacks),
            (SymbolicValue::Vertex(id), Some(lacks))
                if self.evaluator.lambda_mark_under(value).is_some() =>
            {
                if lacks == 1 {
                    self.call(id)
                } else {
                    Err(GaveUp::Unfit)
                }
            }
            (SymbolicValue::Vertex(id), Some(lacks)) => {
                let lambda = match self.evaluator.graph.node(id).lambda.clone() {
                    Some(lambda) => lambda,
                    None => self.evaluator.open(value, lacks)?,
                };
                self.lambda(&lambda)
            }
            (SymbolicValue::Vertex(id), None) => match self.evaluator.graph.node(id).form {
                Form::Stuck(..) => self.call(id),
                Form::Variable => self.leaf(value),
                _ => Err(GaveUp::Unfit),
            },
            _ => self.leaf(value),
        }
    }

    fn lambda(&mut self, lambda: &Lambda) -> Result<(), GaveUp> {
        let outside = self.binders.len();
        for variable in lambda.parameters() {
            self.put(Part::Lam)?;
            self.binders.push(variable);
        }
        self.term(lambda.body)?;
        self.binders.truncate(outside);
        Ok(())
    }

    /// Writes out the normal form of a function from the heap, if that is small and takes at most half the
    /// remaining effort. Otherwise the function fills a hole.
    fn function_on_heap(&mut self, function: SymbolicValue, lacks: u32) -> Result<(), GaveUp> {
        if self.holes.contains(&function) {
            return self.leaf(function);
        }
        let (parts, holes, binders) = (self.parts.len(), self.holes.len(), self.binders.len());
        let (max_parts, effort) = (self.max_parts, self.evaluator.effort);
        self.max_parts = max_parts.min(parts + MAX_INNER_PARTS);
        self.evaluator.effort = effort / 2;
        let written = self
            .evaluator
            .open(function, lacks)
            .and_then(|lambda| self.lambda(&lambda));
        self.max_parts = max_parts;
        self.evaluator.effort += effort - effort / 2;
        written.or_else(|_| {
            self.parts.truncate(parts);
            self.holes.truncate(holes);
            self.binders.truncate(binders);
            self.leaf(function)
        })
    }

    fn leaf(&mut self, value: SymbolicValue) -> Result<(), GaveUp> {
        if let Some(index) = self.binders.iter().rev().position(|bound| *bound == value) {
            return self.put(Part::Var(index as u32));
        }
        let hole = self.holes.iter().take_while(|hole| **hole != value).count();
        if hole == MAX_HOLES {
            return Err(GaveUp::Unfit);
        } else if hole == self.holes.len() {
            self.holes.push(value);
        }
        self.put(Part::Hole(hole as u32))
    }

    /// Writes the call `id`. Its head must be known to be neutral, or be an earlier context. Any other head
    /// might turn out to be a lambda, and then the call would not be in normal form.
    fn call(&mut self, id: VertexId) -> Result<(), GaveUp> {
        let (mut head, mut arguments) = (SymbolicValue::Vertex(id), Vec::new());
        while let SymbolicValue::Vertex(id) = head
            && let Form::Stuck(function, argument) | Form::Partial(function, argument, _) =
                self.evaluator.graph.node(id).form
        {
            head = function;
            arguments.push(argument);
        }
        if let Some(mark) = self.evaluator.lambda_mark_under(head) {
            // The mark of a lambda has these captures: the real function in field 0, the context object in
            // field 1, and from field 2 on the values that fill the context's first holes.
            let heap = &*self.evaluator.heap;
            let holes = self
                .contexts
                .get(ContextId(heap.field(heap.field(mark, 1), 1).0))
                .captures;
            if head != SymbolicValue::Heap(mark) {
                return Err(GaveUp::Unfit);
            }
            arguments.extend(
                (2..2 + holes)
                    .rev()
                    .map(|nth| SymbolicValue::Heap(heap.past_indirections(heap.field(mark, nth)))),
            );
            head = SymbolicValue::Heap(heap.field(mark, 1));
        }
        let context = match head {
            SymbolicValue::Heap(object) => self.neutral_head(object)?,
            _ if self.binders.contains(&head) => None,
            _ => return Err(GaveUp::Unfit),
        };
        let filled = context.map_or(0, |id| self.contexts.get(id).holes());
        for _ in filled..arguments.len() {
            self.put(Part::App)?;
        }
        match context {
            Some(id) => self.put(Part::Call(id))?,
            None => self.leaf(head)?,
        }
        arguments
            .into_iter()
            .rev()
            .try_for_each(|argument| self.term(argument))
    }

    /// Classifies `object`, the head of a call. Returns the context's number if it is a context object,
    /// `None` if it is a variable or another neutral term, and an error if it might be a function.
    fn neutral_head(&self, object: Ref) -> Result<Option<ContextId>, GaveUp> {
        let (heap, linker) = (&self.evaluator.heap, self.evaluator.linker);
        match heap.header(object) {
            header::CONTEXT => Ok(Some(ContextId(heap.field(object, 1).0))),
            header if linker.code.is_neutral(header) => Ok(None),
            _ => Err(GaveUp::Unfit),
        }
    }

    fn finish(mut self, is_lambda: bool) -> Option<Template> {
        let (parameters, count) = (self.parameters, self.holes.len());
        if !(0..parameters as u32).all(|hole| self.parts.contains(&Part::Hole(hole))) {
            return None;
        }
        for part in &mut self.parts {
            if let Part::Hole(hole) = part {
                *hole = ((*hole as usize + count - parameters) % count) as u32;
            }
        }
        Some(Template {
            captures: self.holes[parameters..]
                .iter()
                .map(|hole| hole.object())
                .collect::<Option<_>>()?,
            parts: self.parts,
            parameters,
            is_lambda,
        })
    }
}
