//! Running a promised thunk at once, where its value is needed next and others need it later.
//!
//! Nothing outside the path has the thunk yet, so it needs no object and no update. Its body runs
//! under a `Frame`, and the value then stands for it.

use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, Promise, Value};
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
    ) -> Option<Promise> {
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
        path.unplaced(needed).filter(|thunk| {
            let own = self.blocks.get(path.block(*thunk));
            own.kind == BlockKind::Thunk
                && !own.is_recursive
                && weight(own) + 2 * FRAME_COST <= path.state.budget
        })
    }

    /// Ends the path with the thunk's body, and leaves entering `target` for when that returns.
    pub(super) fn evaluate_first(&mut self, mut path: Path, thunk: Promise, target: Value) {
        let id = path.block(thunk);
        path.state.budget -= FRAME_COST + weight(self.blocks.get(id));
        let captures = path.arena().alloc_slice_copy(path.captures(thunk));
        let value = path.settle(thunk, &self.code);
        // What both sides refer to must be one object.
        let inside = path.reachable(captures.iter().copied());
        let outside = path.reachable(path.arguments.iter().copied().chain([target]));
        let shared = path
            .promises()
            .filter(|it| inside[it.index()] && outside[it.index()]);
        let shared = BumpVec::from_iter_in(shared.map(Value::Promised), path.arena());
        self.place(&mut path, &shared);

        let mut saved = path.live_registers(&[target]);
        saved.retain(|register| *register != value);
        path.state.saves(saved.len(), &self.code);
        let resume = Address::NONE;
        let frame = self.code.emit(Frame { resume }, saved.iter().copied());
        let mut inner = path.clone();
        inner.arguments.clear();
        inner.state.is_at_frame = true;
        let entered = self.expand(&mut inner, id, Value::Promised(thunk), captures);
        self.follow(inner, entered);
        self.resume_after(frame, &path, value, &saved, target);
    }
}
