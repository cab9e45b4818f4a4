//! Cheap eagerness: running a virtual thunk at link time, and allocating its value instead of the thunk. A
//! thunk is *cheap* if its body only calls small functions that the path knows, and ends with a known
//! function.
//!
//! For example, once a `Case` has found `f` to be the constructor `λn.λz s.s n`:
//!
//! ```text
//! before:  g (f x)           allocates a thunk for f x
//! after:   g (λz s.s x)      allocates the data
//! ```
//!
//! A thunk is left alone if it refers to itself, or would enter anything unknown. No work is repeated,
//! because the value replaces the thunk for all its users. Nothing lives longer: the value refers to nothing
//! that the thunk could not reach, and the path's budget bounds the closures that it adds.

use std::mem::replace;

use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, Value, VirtualId};
use super::state::Linker;
use crate::bytecode::BlockKind;
use crate::machine::code::blocks::weight;
use crate::machine::code::tuning::MAX_INLINED_WEIGHT;

impl Linker<'_> {
    /// Replaces each cheap thunk that can be reached from `roots` by its value. It skips the oldest `first`
    /// virtual closures. Each block that is run takes its weight from `effort`, even if the thunk turns out
    /// not to be cheap. That bounds both the time and the depth of this recursion.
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

    /// Runs the body of `thunk` symbolically, and returns its value. Returns `None` unless the body calls
    /// only small functions that the path knows, and ends with a known function. After `None`, the caller
    /// must undo the changes to `path` and to the code.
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
                // Only a known function may replace the thunk. Any other closure might be an action, which
                // runs again each time it is entered, whereas the thunk would have run it only once.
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
