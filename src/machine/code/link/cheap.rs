//! Running a thunk while it is being linked, where that needs no look at anything unknown.
//!
//! In `f (f x)`, once a `Case` has found `f` to be a constructor, the inner call is only data too. The
//! value holds nothing that its thunk could not reach, and the budget bounds what it adds.

use std::mem::replace;

use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, Value, VirtualId};
use super::state::Linker;
use crate::bytecode::BlockKind;
use crate::machine::code::blocks::weight;
use crate::machine::code::tuning::MAX_INLINED_WEIGHT;

impl Linker<'_> {
    /// Replaces the cheap thunks that `roots` lead to, from the `first` promise on. Every try takes
    /// from `effort`, which bounds the time, and the depth of this recursion.
    pub(super) fn run_cheap_thunks(
        &mut self,
        path: &mut Path,
        roots: &[Value],
        first: usize,
        effort: &mut u32,
    ) {
        let escapes = path.reachable(roots.iter().copied());
        for old in path.virtuals().skip(first) {
            let Some(closure_id) = path.keep_in_order(old) else {
                continue;
            };
            let (block, count) = (
                self.blocks.get(path.block(closure_id)),
                path.virtuals().len(),
            );
            if !escapes[old.index()] || block.kind != BlockKind::Thunk || block.is_recursive {
                continue;
            }
            let (state, words) = (path.state, self.code.words.len());
            let none = BumpVec::new_in(path.arena());
            let arguments = replace(&mut path.arguments, none);
            let value = self.value_of(path, closure_id, effort);
            path.arguments = arguments;
            if let Some(value) = value {
                path.stand_for(closure_id, value);
                self.run_cheap_thunks(path, &[value], count, effort);
            } else {
                path.forget_from(count);
                path.state = state;
                self.code.words.truncate(words);
            }
        }
    }

    /// What the thunk's body comes to, if it applies only small functions that the path knows.
    fn value_of(&mut self, path: &mut Path, thunk: VirtualId, effort: &mut u32) -> Option<Value> {
        let (mut id, mut closure) = (path.block(thunk), Value::Virtual(thunk));
        loop {
            let cost = weight(self.blocks.get(id));
            *effort = effort.checked_sub(cost)?;
            path.state.budget = path.state.budget.checked_sub(cost)?;
            let captures = self.captures(path, id, closure, None);
            let entered = self.expand(path, id, closure, captures);
            closure = path.resolve(entered);
            let known = self.block_of_value(path, closure);
            if path.arguments.is_empty() {
                // Anything else may be an action, which the thunk would have run only once.
                return Some(closure)
                    .filter(|_| known.is_some_and(|id| self.blocks.get(id).is_function()));
            }
            id = known.filter(|&id| {
                let block = self.blocks.get(id);
                block.is_function()
                    && self.blocks.role(id).is_none()
                    && block.arity as usize <= path.arguments.len()
                    && weight(block) <= MAX_INLINED_WEIGHT
                    && !self.is_redirected(self.blocks.header(id))
            })?;
        }
    }
}
