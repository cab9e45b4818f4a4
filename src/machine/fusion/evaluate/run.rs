//! Evaluating to weak head normal form.

use super::evaluator::{Evaluator, Frame, Stop};
use crate::machine::fusion::graph::{Form, Lambda, Scope, Value};
use crate::machine::fusion::tried::Finding;
use crate::machine::memory::layout::{Ref, header};

impl Evaluator<'_, '_> {
    /// Applies a function to as many new variables as it lacks.
    pub fn open(&mut self, function: Value, lacks: u32) -> Result<Lambda, Stop> {
        self.spend(lacks as usize)?;
        let first = self.graph.nodes.len() as u32;
        self.stacks.arguments.clear();
        for _ in 0..lacks {
            let variable = self.graph.add(Form::Variable, Scope(first));
            self.stacks.arguments.push(Value::Vertex(variable));
        }
        self.stacks.arguments.reverse();
        Ok(Lambda {
            variables: first..first + lacks,
            body: self.run(function, Scope(first))?,
        })
    }

    pub fn force(&mut self, value: Value) -> Result<Value, Stop> {
        self.stacks.arguments.clear();
        self.run(value, Scope::default())
    }

    /// Enters a value with the arguments on the stack, and returns the weak head normal form.
    fn run(&mut self, mut value: Value, mut scope: Scope) -> Result<Value, Stop> {
        self.stacks.frames.clear();
        let mut base = 0;
        loop {
            self.spend(1)?;
            value = self.graph.resolve(value);
            if let Some((thunk, block)) = self.as_thunk(value) {
                self.stacks.frames.push(Frame(thunk, base, scope));
                (base, scope) = (self.stacks.arguments.len(), self.graph.node(thunk).home);
                value = self.enter(value, block, scope)?;
                self.graph.node_mut(thunk).form = Form::Running;
                continue;
            }
            let lacks = self.lacks(value);
            if let Some(lacks) = lacks
                && lacks as usize <= self.stacks.arguments.len() - base
            {
                // A replacement may want more arguments than the original.
                value = match self.closed_callee(value, lacks) {
                    Some(callee) => Value::Heap(callee),
                    None => self.call(value, scope)?,
                };
                continue;
            }
            self.spend(self.stacks.arguments.len() - base)?;
            value = self.absorb_arguments(value, lacks, base, scope);
            let Some(Frame(thunk, outer_base, outer_scope)) = self.stacks.frames.pop() else {
                return Ok(value);
            };
            self.graph.node_mut(thunk).form = Form::Evaluated(value);
            (base, scope) = (outer_base, outer_scope);
        }
    }

    /// Runs a function that has all its arguments, and returns what it enters.
    fn call(&mut self, mut function: Value, scope: Scope) -> Result<Value, Stop> {
        loop {
            let id = match function {
                Value::Vertex(id) => id,
                Value::Heap(object) => return self.call_object(object, scope),
                Value::Outline(_) => unreachable!("outlines are made afterwards"),
            };
            match self.graph.node(id).form {
                Form::Partial(inner, argument, _) => {
                    self.spend(1)?;
                    self.stacks.arguments.push(argument);
                    function = inner;
                }
                Form::Closure(block, _) => return self.enter(function, block, scope),
                _ => unreachable!("the value lacks arguments"),
            }
        }
    }

    /// A call that has been seen to end does not use up the try's own effort, however wide the callee is.
    fn pay_for_call(&mut self, callee: Ref) {
        if let Some(left) = self.paid_calls.checked_sub(1) {
            let cost = (2 * self.tried.call_cost(self.heap, callee)).min(self.extra_effort);
            (self.effort, self.extra_effort) = (self.effort + cost, self.extra_effort - cost);
            self.paid_calls = left;
        }
    }

    fn call_object(&mut self, mut object: Ref, scope: Scope) -> Result<Value, Stop> {
        if self.stops_at_callees {
            match self.tried.finding(self.heap, object) {
                None => return Err(Stop::Calls(object)),
                // It was tried on an unknown argument, and may do better on a known one.
                Some(Finding::Hopeless)
                    if matches!(self.stacks.arguments.last(), Some(Value::Heap(_))) => {}
                Some(Finding::Hopeless) => return Err(Stop::CallsHopeless),
                Some(Finding::Recursive) => self.is_shallow = true,
                Some(Finding::SmallContext { is_lambda }) if self.marks_lambdas || !is_lambda => {
                    self.small_context = Some(object)
                }
                Some(_) => {}
            }
            self.pay_for_call(object);
        }
        while self.heap.header(object) == header::PARTIAL {
            self.spend(1)?;
            let argument = self.tried.current_field(self.heap, object, 1);
            self.stacks.arguments.push(Value::Heap(argument));
            object = self.heap.field(object, 0);
        }
        if let Some(mark) = self.lambda_mark_under(Value::Heap(object)) {
            self.unmarked = Some(Value::Heap(self.heap.field(mark, 0)));
            return Ok(Value::Heap(self.heap.field(mark, 0)));
        }
        let block = self.linker.blocks.at(self.heap.header(object));
        self.enter(
            Value::Heap(object),
            block.expect("a function has a block"),
            scope,
        )
    }
}
