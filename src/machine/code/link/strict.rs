//! Strictness: running a virtual thunk at once, if its value is the next thing needed. This is the
//! transformation known as let-to-case, and it works even if other code needs the value later.
//!
//! ```text
//! before:  let p = pred n in p a (f p)      allocates p, enters it, and updates it
//! after:   run pred n, name its value p, and go on with p a (f p)
//! ```
//!
//! Nothing outside the path refers to the thunk yet, so it needs no object and no update. The path *suspends*
//! the call that it was about to make, and goes on into the thunk's body. The body runs under a `Frame` that
//! saves the suspended call. In a program with primitives, the `Frame` is emitted only if the body ends in a
//! call. If the body reaches a value first, the path simply resumes the suspended call.
//!
//! No work is repeated, because the value replaces the thunk for all its users. The transformation does not
//! apply to a thunk that refers to itself, or that is too heavy for the path's budget.

use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, Value, VirtualId};
use super::state::Linker;
use crate::bytecode::{BlockId, BlockKind};
use crate::machine::code::blocks::weight;
use crate::machine::code::ops::Frame;
use crate::machine::code::tuning::FRAME_COST;
use crate::machine::memory::layout::Address;
use crate::switches::Switch;

impl Linker<'_> {
    /// Returns the virtual thunk that entering `target`, whose block is `id`, would evaluate before anything
    /// else. That is `target` itself if it is a thunk, or else an argument of `target`. Returns `None` if
    /// there is no such thunk that the path can run.
    pub(super) fn needed_thunk(
        &mut self,
        path: &Path,
        id: BlockId,
        target: Value,
    ) -> Option<VirtualId> {
        self.patience
            .filter(|_| self.switches.has(Switch::Strictness))?;
        let block = self.blocks.get(id);
        let needed = if block.kind == BlockKind::Thunk {
            target
        } else {
            let first = path
                .arguments
                .len()
                .checked_sub(block.arity as usize)
                .filter(|_| block.is_function())?;
            let nth = self
                .needs
                .of(&self.blocks, id)?
                .checked_sub(1 + block.captures)?;
            *path.arguments[first..].iter().nth_back(nth as usize)?
        };
        self.runnable_thunk(path, needed)
    }

    /// Returns `value` as a virtual thunk, if it is one that does not refer to itself, and the path has
    /// enough budget for its body and for frames.
    pub(super) fn runnable_thunk(&self, path: &Path, value: Value) -> Option<VirtualId> {
        path.unplaced(value).filter(|thunk| {
            let own = self.blocks.get(path.block(*thunk));
            own.kind == BlockKind::Thunk
                && !own.is_recursive
                && weight(own) + 2 * FRAME_COST <= path.state.budget
        })
    }

    /// Suspends the call of `target` until `thunk` has a value, and inlines the body of `thunk`. Returns the
    /// value that this body ends by entering.
    pub(super) fn begin_thunk(
        &mut self,
        path: &mut Path,
        thunk: VirtualId,
        target: Value,
    ) -> Value {
        let id = path.block(thunk);
        path.state.budget -= FRAME_COST + weight(self.blocks.get(id));
        let captures = path.arena().alloc_slice_copy(path.captures(thunk));
        path.suspend(thunk, target);
        self.expand(path, id, Value::Virtual(thunk), captures)
    }

    /// Finishes the thunk that [`Self::begin_thunk`] began last, if its body has come down to `target`
    /// without arguments. `target` then replaces the thunk, the suspended call is resumed, and the function
    /// of that call is returned. Returns `None` if no thunk is finished, as when `target` is another thunk
    /// that can be inlined.
    pub(super) fn finish_thunk(&self, path: &mut Path, target: Value) -> Option<Value> {
        let runs_on = |it: VirtualId| {
            let id = path.block(it);
            self.blocks.get(id).kind == BlockKind::Thunk && self.can_inline(path, id, target)
        };
        if !path.arguments.is_empty()
            || !path.is_suspended()
            || path.unplaced(target).is_some_and(runs_on)
        {
            return None;
        }
        let (thunk, waiting) = path.resume();
        path.state.budget += FRAME_COST;
        path.replace(thunk, target);
        Some(waiting)
    }

    /// Emits a `Frame` for a path that is inside a thunk's body and is about to enter `target`. The frame
    /// saves what the suspended calls need. Then `end` links the rest of the thunk's body, which runs on top
    /// of the frame. Last comes the `Resume`, where the innermost suspended call goes on with the thunk's
    /// value.
    pub(super) fn under_frame<'a>(
        &mut self,
        mut path: Path<'a>,
        target: Value,
        end: impl FnOnce(&mut Self, Path<'a>),
    ) {
        let mut outer = path.clone();
        let (_, waiting) = outer.resume();
        let mut roots = BumpVec::from_iter_in(outer.roots().chain([waiting]), path.arena());
        // A virtual closure that both the thunk's body and a suspended call refer to is allocated here, once.
        // Otherwise each would allocate its own copy, and a shared thunk would run twice.
        let inside = path.reachable(path.arguments.iter().copied().chain([target]));
        let outside = path.reachable(roots.iter().copied());
        let shared = path
            .virtuals()
            .filter(|it| inside[it.index()] && outside[it.index()]);
        let shared = BumpVec::from_iter_in(shared.map(Value::Virtual), path.arena());
        self.place(&mut path, &shared);
        self.box_integers(&mut path, &roots);

        outer = path.clone();
        let (thunk, _) = outer.resume();
        let value = outer.settle(thunk, &self.code);
        roots = BumpVec::from_iter_in([waiting], path.arena());
        let mut saved = outer.live_registers(&roots);
        saved.retain(|register| *register != value);
        outer.state.saves(saved.len(), &self.code);
        let resume = Address::NONE;
        let frame = self.code.emit(Frame { resume }, saved.iter().copied());
        path.state = outer.state;
        path.forget_suspended();
        end(self, path);
        self.resume_after(frame, &outer, value, &saved, waiting);
    }
}
