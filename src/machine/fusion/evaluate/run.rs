//! Symbolic evaluation to weak head normal form: the loop that enters one value after another, until it
//! reaches a function that lacks arguments or a call of something unknown.

use super::evaluator::{GaveUp, PartialEvaluator, UpdateFrame};
use crate::machine::fusion::graph::{Form, Lambda, LambdaScope, SymbolicValue};
use crate::machine::fusion::tried::Finding;
use crate::machine::memory::layout::{Ref, header};

impl PartialEvaluator<'_, '_> {
    /// Evaluates under the lambdas of `function`: applies it to `lacks` new variables, and evaluates that
    /// call to weak head normal form.
    pub fn open(&mut self, function: SymbolicValue, lacks: u32) -> Result<Lambda, GaveUp> {
        self.spend(lacks as usize)?;
        let first = self.graph.nodes.len() as u32;
        self.stacks.arguments.clear();
        for _ in 0..lacks {
            let variable = self.graph.add(Form::Variable, LambdaScope(first));
            self.stacks.arguments.push(SymbolicValue::Vertex(variable));
        }
        self.stacks.arguments.reverse();
        Ok(Lambda {
            variables: first..first + lacks,
            body: self.run(function, LambdaScope(first))?,
        })
    }

    pub fn force(&mut self, value: SymbolicValue) -> Result<SymbolicValue, GaveUp> {
        self.stacks.arguments.clear();
        self.run(value, LambdaScope::default())
    }

    /// Applies `value` to the arguments on the stack, and returns the weak head normal form. `scope` is the
    /// lambda whose body is being evaluated, to which new vertices belong.
    fn run(
        &mut self,
        mut value: SymbolicValue,
        mut scope: LambdaScope,
    ) -> Result<SymbolicValue, GaveUp> {
        self.stacks.frames.clear();
        let mut base = 0;
        loop {
            self.spend(1)?;
            value = self.graph.resolve(value);
            if let Some((thunk, block)) = self.as_thunk(value) {
                self.stacks.frames.push(UpdateFrame(thunk, base, scope));
                (base, scope) = (self.stacks.arguments.len(), self.graph.node(thunk).home);
                value = self.enter(value, block, scope)?;
                self.graph.node_mut(thunk).form = Form::Running;
                continue;
            }
            let lacks = self.lacks(value);
            if let Some(lacks) = lacks
                && lacks as usize <= self.stacks.arguments.len() - base
            {
                // A hoisted callee is not called at once, but goes round the loop again, because its fused
                // replacement may need more arguments than the original did.
                value = match self.closed_callee(value, lacks) {
                    Some(callee) => SymbolicValue::Heap(callee),
                    None => self.call(value, scope)?,
                };
                continue;
            }
            self.spend(self.stacks.arguments.len() - base)?;
            value = self.absorb_arguments(value, lacks, base, scope);
            let Some(UpdateFrame(thunk, outer_base, outer_scope)) = self.stacks.frames.pop() else {
                return Ok(value);
            };
            self.graph.node_mut(thunk).form = Form::Evaluated(value);
            (base, scope) = (outer_base, outer_scope);
        }
    }

    /// Runs the body of `function`, whose remaining arguments are all on the stack. Returns the value that
    /// the body enters at its end.
    fn call(
        &mut self,
        mut function: SymbolicValue,
        scope: LambdaScope,
    ) -> Result<SymbolicValue, GaveUp> {
        loop {
            let id = match function {
                SymbolicValue::Vertex(id) => id,
                SymbolicValue::Heap(object) => return self.call_object(object, scope),
                SymbolicValue::Outline(_) => unreachable!("outlines are made afterwards"),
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

    /// Adds effort for a call of `callee`: twice what evaluating `callee` took in its own attempt. That
    /// evaluation is known to end, so the call should not use up this attempt's effort, however large
    /// `callee` is.
    fn pay_for_call(&mut self, callee: Ref) {
        if let Some(left) = self.paid_calls.checked_sub(1) {
            let cost = (2 * self.tried.call_cost(self.heap, callee)).min(self.extra_effort);
            (self.effort, self.extra_effort) = (self.effort + cost, self.extra_effort - cost);
            self.paid_calls = left;
        }
    }

    fn call_object(
        &mut self,
        mut object: Ref,
        scope: LambdaScope,
    ) -> Result<SymbolicValue, GaveUp> {
        if self.stops_at_callees {
            match self.tried.finding(self.heap, object) {
                None => return Err(GaveUp::Calls(object)),
                // The callee could not be simplified for an unknown argument. Here its first argument is an
                // object on the heap, so evaluating this call may still succeed.
                Some(Finding::Hopeless)
                    if matches!(self.stacks.arguments.last(), Some(SymbolicValue::Heap(_))) => {}
                Some(Finding::Hopeless) => return Err(GaveUp::CallsHopeless),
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
            self.stacks.arguments.push(SymbolicValue::Heap(argument));
            object = self.heap.field(object, 0);
        }
        if let Some(mark) = self.lambda_mark_under(SymbolicValue::Heap(object)) {
            self.unmarked = Some(SymbolicValue::Heap(self.heap.field(mark, 0)));
            return Ok(SymbolicValue::Heap(self.heap.field(mark, 0)));
        }
        let block = self.linker.blocks.at(self.heap.header(object));
        self.enter(
            SymbolicValue::Heap(object),
            block.expect("a function has a block"),
            scope,
        )
    }
}
