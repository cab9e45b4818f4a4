//! Running a promised thunk at once, where its value is needed next and others need it later.
//!
//! Nothing outside the path has the thunk yet, so it needs no object and no update. The path sets its arguments
//! aside and goes on into the thunk's body. If that comes to a value, the value stands for the thunk, and the
//! path goes on as before. If the body ends in a call instead, the call runs under a `Frame`.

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
    /// The thunk that entering `target`, of this block, would evaluate before anything else.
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

    /// The promise that `value` is, if that is a thunk that the path can afford to run.
    pub(super) fn runnable_thunk(&self, path: &Path, value: Value) -> Option<VirtualId> {
        path.unplaced(value).filter(|thunk| {
            let own = self.blocks.get(path.block(*thunk));
            own.kind == BlockKind::Thunk
                && !own.is_recursive
                && weight(own) + 2 * FRAME_COST <= path.state.budget
        })
    }

    /// Runs the thunk's body, and returns what that enters. Entering `target` waits for the thunk's value.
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

    /// If entering `target` only hands it to a thunk that was begun, does so, and returns what waited for that.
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

    /// Has `end` end a path that is in a thunk's body and enters `target`. What waits for the thunk is saved under a `Frame`.
    pub(super) fn under_frame<'a>(
        &mut self,
        mut path: Path<'a>,
        target: Value,
        end: impl FnOnce(&mut Self, Path<'a>),
    ) {
        let mut outer = path.clone();
        let (_, waiting) = outer.resume();
        let mut roots = BumpVec::from_iter_in(outer.roots().chain([waiting]), path.arena());
        // What both sides refer to must be one object.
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
