//! Closures that every call would make alike, because they depend on none of its arguments.
//!
//! In `λx.m (n f) x`, each call makes `n f` anew, so no one closure of it is ever hot. Here it is put
//! on the heap once, where it can be fused like any other.

use super::evaluator::PartialEvaluator;
use crate::machine::fusion::graph::{Form, LambdaScope, SymbolicValue, VertexId};
use crate::machine::fusion::tuning::MAX_CLOSURES;
use crate::machine::memory::layout::{Ref, header};

impl PartialEvaluator<'_, '_> {
    /// The function about to be called, with as many of its arguments as are closed but not the last,
    /// as one object. Those arguments are popped. `None` means that the call is as it was.
    pub(super) fn closed_callee(&mut self, function: SymbolicValue, lacks: u32) -> Option<Ref> {
        if !self.may_hoist
            || self.unmarked == Some(function)
            || self.lambda_mark_under(function).is_some()
        {
            return None;
        }
        let mut callee = self.closed(function, MAX_CLOSURES)?;
        let mut taken = 0;
        while taken + 1 < lacks as usize
            && let argument = self.stacks.arguments[self.stacks.arguments.len() - 1 - taken]
            && let Some(argument) = self.closed(argument, MAX_CLOSURES)
            && let Some(partial) =
                self.tried
                    .intern(self.heap, header::PARTIAL, &[callee, argument])
        {
            (callee, taken) = (partial, taken + 1);
        }
        self.has_hoisted |= SymbolicValue::Heap(callee) != function;
        let rest = self.stacks.arguments.len() - taken;
        self.stacks.arguments.truncate(rest);
        let current = self.tried.current(self.heap, callee);
        // Such a mark is not entered, which is where the weight is otherwise noted.
        if let Some(mark) = self.lambda_mark_under(SymbolicValue::Heap(current))
            && let Some(block) = self.linker.blocks.at(self.heap.header(mark))
        {
            self.note_origin(block);
        }
        // `f a` may have been replaced by `f` itself, which is then still a new call.
        (taken > 0 || SymbolicValue::Heap(current) != function).then_some(current)
    }

    fn closed(&mut self, value: SymbolicValue, depth: u32) -> Option<Ref> {
        let value = self.graph.resolve(value);
        let SymbolicValue::Vertex(id) = value else {
            return value.object();
        };
        if let Some(known) = self.graph.node(id).hoisted {
            return known;
        }
        self.spend(1).ok()?;
        let object = self.hoist(id, depth.checked_sub(1)?);
        self.graph.node_mut(id).hoisted = Some(object);
        object
    }

    /// The fields are the originals and not their replacements, so that every try finds the same object.
    fn hoist(&mut self, id: VertexId, depth: u32) -> Option<Ref> {
        let value = SymbolicValue::Vertex(id);
        match self.graph.node(id).form.clone() {
            Form::Partial(..) if self.lambda_mark_under(value).is_some() => None,
            Form::Partial(function, argument, _) => {
                let fields = [self.closed(function, depth)?, self.closed(argument, depth)?];
                self.tried.intern(self.heap, header::PARTIAL, &fields)
            }
            Form::Closure(block, captures) if self.lacks(value).is_some() => {
                let fields =
                    captures.map(|nth| self.closed(self.graph.captures[nth as usize], depth));
                let fields: Vec<Ref> = fields.collect::<Option<_>>()?;
                self.tried
                    .intern(self.heap, self.linker.blocks.header(block), &fields)
            }
            Form::Closure(..) => {
                let partial = self.as_partial(value)?;
                self.closed(partial, depth)
            }
            _ => None,
        }
    }

    /// Evaluates a thunk, if all that it does is to give a function too few arguments.
    fn as_partial(&mut self, thunk: SymbolicValue) -> Option<SymbolicValue> {
        let (id, block) = self.as_thunk(thunk)?;
        let (base, home): (usize, LambdaScope) =
            (self.stacks.arguments.len(), self.graph.node(id).home);
        let work = self.work;
        let function = self.enter(thunk, block, home).ok()?;
        let function = self.graph.resolve(function);
        let given = self.stacks.arguments.len() - base;
        let Some(lacks) = self.lacks(function).filter(|lacks| *lacks as usize > given) else {
            self.stacks.arguments.truncate(base);
            self.work = work;
            return None;
        };
        let partial = self.absorb_arguments(function, Some(lacks), base, home);
        self.graph.node_mut(id).form = Form::Evaluated(partial);
        Some(partial)
    }
}
