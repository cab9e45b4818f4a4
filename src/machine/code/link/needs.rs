//! What a block is sure to evaluate before it does anything else.

use rustc_hash::FxHashMap;

use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::blocks::{Blocks, weight};
use crate::machine::code::tuning::{MAX_INLINING_WEIGHT, MAX_NEED_DEPTH};

/// The answers so far.
#[derive(Default)]
pub struct Needs(FxHashMap<BlockId, Option<u32>>);

impl Needs {
    pub fn bytes(&self) -> usize {
        16 * self.0.capacity()
    }

    /// The slot of the capture or parameter that is evaluated first, if all the others are kept
    /// meanwhile. A caller can then evaluate it instead, and hold no more than the block would.
    pub fn of(&mut self, blocks: &Blocks, id: BlockId) -> Option<u32> {
        self.within(blocks, id, MAX_NEED_DEPTH)
    }

    fn within(&mut self, blocks: &Blocks, id: BlockId, depth: u32) -> Option<u32> {
        if let Some(&known) = self.0.get(&id) {
            return known;
        }
        // This is also the answer for a block that comes back to itself first.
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
