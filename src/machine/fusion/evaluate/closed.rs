//! Hoisting: moving a closure that depends on no argument of the function being simplified onto the heap. It
//! is a limited form of full laziness.
//!
//! ```text
//! before   \x.m (n f) x                  where m and n are numerals
//! after    let g = n f in \x.m g x
//! ```
//!
//! Before, each call makes a new closure for `n f`, so no one such closure is ever hot enough to be fused.
//! After, `g` is a single object on the heap, and can be fused like any other.
//!
//! A value is *closed* here if it contains no unknown variable. Only closed functions and partial
//! applications are hoisted. A thunk that does real work never is, so no result of a computation lives
//! longer.

use super::evaluator::PartialEvaluator;
use crate::machine::fusion::graph::{Form, LambdaScope, SymbolicValue, VertexId};
use crate::machine::fusion::tuning::MAX_CLOSURES;
use crate::machine::memory::layout::{Ref, header};

impl PartialEvaluator<'_, '_> {
    /// Hoists the closed part of a call onto the heap. `function` is about to be called with `lacks`
    /// arguments from the stack. If `function` is closed, it is combined with its leading closed arguments,
    /// but never the last argument, into one partial application: `f a b x` becomes `(f a b) x`.
    ///
    /// Pops those arguments, and returns the new object, or its replacement if it has one. Returns `None` if
    /// the call is unchanged.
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
        // `enter` normally adds a fused block's weight to the total. The mark of a context that is a lambda
        // is never entered, so its weight is added here.
        if let Some(mark) = self.lambda_mark_under(SymbolicValue::Heap(current))
            && let Some(block) = self.linker.blocks.at(self.heap.header(mark))
        {
            self.note_origin(block);
        }
        // The replacement of `f a` may be `f` itself. The call has still changed, because `a` has been
        // popped, so `taken` is tested as well.
        (taken > 0 || SymbolicValue::Heap(current) != function).then_some(current)
    }

    /// Returns `value` as an object on the heap, hoisting it if necessary. Returns `None` if it cannot be
    /// hoisted, or if its closures nest more than `depth` deep.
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

    /// Allocates the vertex `id` on the heap, if it is a closed function or partial application. The new
    /// object's fields are not changed to their fused replacements, so that hash-consing gives every attempt
    /// the same object.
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

    /// If the body of `thunk` only applies a known function to too few arguments, evaluates the thunk and
    /// returns that partial application. Otherwise returns `None`, and leaves the thunk unevaluated.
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
