//! A simple strictness analysis: finds the capture or parameter that a block is sure to evaluate before it
//! does anything else. The [`strict`](super::strict) module uses that to run an argument instead of
//! allocating a thunk.
//!
//! ```text
//! f = λa b.a b b       evaluates a first
//! g = λx y.f y x       evaluates y first, because f does
//! h = λa b.a           no answer: h lets b be freed before it evaluates a
//! ```
//!
//! There is no answer for a block that drops a capture or parameter. A caller that evaluated `a` before
//! calling `h` would keep `b` alive for longer than `h` does.

use rustc_hash::FxHashMap;

use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::blocks::{Blocks, weight};
use crate::machine::code::tuning::{MAX_INLINING_WEIGHT, MAX_NEED_DEPTH};

/// The memoised results of [`Needs::of`], by block.
#[derive(Default)]
pub struct Needs(FxHashMap<BlockId, Option<u32>>);

impl Needs {
    pub fn bytes(&self) -> usize {
        16 * self.0.capacity()
    }

    /// Returns the slot of the capture or parameter that the block `id` evaluates first. Returns `None` if
    /// that is not known, or if the block does not keep all its other captures and parameters alive
    /// meanwhile. So a caller can evaluate that slot itself before the call, without keeping more alive than
    /// the block would.
    pub fn of(&mut self, blocks: &Blocks, id: BlockId) -> Option<u32> {
        self.within(blocks, id, MAX_NEED_DEPTH)
    }

    fn within(&mut self, blocks: &Blocks, id: BlockId, depth: u32) -> Option<u32> {
        if let Some(&known) = self.0.get(&id) {
            return known;
        }
        // `None` is recorded first, so that the search ends if the block calls itself before it evaluates
        // anything.
        self.0.insert(id, None);
        let slot = self.find(blocks, id, depth.checked_sub(1)?);
        self.0.insert(id, slot);
        slot
    }

    fn find(&mut self, blocks: &Blocks, id: BlockId, depth: u32) -> Option<u32> {
        let block = blocks.get(id);
        if weight(block) > MAX_INLINING_WEIGHT {
            return None;
        }
        let (makes, call): (Vec<_>, Vec<_>) = blocks
            .instructions(id)
            .partition(|it| it.opcode == Opcode::Make);
        let first_made = 1 + (block.captures + block.arity) as usize;
        let mut is_kept = vec![false; first_made + makes.len()];
        let keep = |is_kept: &mut [bool], operand: Operand| {
            if let Operand::Slot(slot) = operand {
                is_kept[slot as usize] = true;
            }
        };
        call.iter()
            .for_each(|part| keep(&mut is_kept, part.operand()));
        for (nth, make) in makes.iter().enumerate().rev() {
            if is_kept[first_made + nth] {
                make.closure()
                    .1
                    .for_each(|capture| keep(&mut is_kept, capture));
            }
        }
        if is_kept[1..first_made].contains(&false) {
            return None;
        }
        let mut needed = call.last()?.operand();
        if let Operand::Global(function) = needed {
            let callee = blocks.get(function);
            if !callee.is_function() || callee.arity as usize >= call.len() {
                return None;
            }
            let slot = self.within(blocks, function, depth)?;
            needed = call[call.len() - 1 - slot as usize].operand();
        }
        loop {
            let Operand::Slot(slot @ 1..) = needed else {
                return None;
            };
            let Some(nth) = (slot as usize).checked_sub(first_made) else {
                return Some(slot);
            };
            let (thunk, mut captures) = makes[nth].closure();
            if blocks.get(thunk).kind != BlockKind::Thunk {
                return None;
            }
            needed = captures.nth(self.within(blocks, thunk, depth)? as usize - 1)?;
        }
    }
}
