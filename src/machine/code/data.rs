//! Data: functions that only hand some values, their *fields*, to one of their arguments.
//!
//! The compiler gives each constant a block of its own. The machine lays it out as its *constructor* would,
//! so that one arm of a `Case` fits all data of a shape.

use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

use super::tuning::MAX_FIELDS;
use crate::bytecode::{Assembler, Block, BlockId, BlockKind, Opcode, Operand};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DataLayout {
    arity: u32,
    /// Which argument it enters.
    chosen: u32,
    fields: u32,
}

#[derive(Clone, Copy)]
pub struct Data {
    shape: DataLayout,
    /// The last one first. Each is a capture, a global, or in a global the closure itself.
    pushed: [Operand; MAX_FIELDS],
}

impl Data {
    pub fn of(block: &Block, code: &[u32]) -> Option<Self> {
        if block.kind != BlockKind::Function {
            return None;
        }
        let (mut pushed, first_slot) = ([Operand::Slot(0); MAX_FIELDS], block.captures.min(1));
        for (nth, instruction) in block.instructions(code).enumerate() {
            match (instruction.opcode, instruction.operand()) {
                (Opcode::Push, Operand::Slot(slot))
                    if !(first_slot..=block.captures).contains(&slot) =>
                {
                    break;
                }
                (Opcode::Push, field) => *pushed.get_mut(nth)? = field,
                (Opcode::Enter, Operand::Slot(slot)) => {
                    let shape = DataLayout {
                        arity: block.arity,
                        chosen: slot.checked_sub(1 + block.captures)?,
                        fields: nth as u32,
                    };
                    return Some(Self { shape, pushed });
                }
                _ => break,
            }
        }
        None
    }

    /// The position of the argument that it enters, and how many arguments it takes.
    pub fn choice(self) -> (u32, u32) {
        (self.shape.chosen, self.shape.arity)
    }

    pub fn fields(self) -> impl ExactSizeIterator<Item = Operand> {
        (0..self.shape.fields as usize)
            .rev()
            .map(move |nth| self.pushed[nth])
    }

    /// What is left after so many arguments, if it ignores them.
    pub fn after(mut self, given: u32) -> Option<Self> {
        self.shape.chosen = self.shape.chosen.checked_sub(given)?;
        self.shape.arity -= given;
        Some(self)
    }
}

/// For each shape, a block whose captures are just its fields.
pub struct Constructors(FxHashMap<DataLayout, BlockId>);

impl Constructors {
    /// Finds them among the blocks, which are numbered from 0. For a shape that several blocks have, and
    /// no constructor, it writes one that comes after them.
    pub fn find<'a>(
        blocks: impl Iterator<Item = (&'a Block, &'a [u32])>,
        assembler: &mut Assembler,
    ) -> Self {
        let (mut found, mut count) = (FxHashMap::default(), 0);
        let (mut seen, mut common) = (FxHashMap::default(), Vec::new());
        for (block, code) in blocks {
            match Data::of(block, code) {
                Some(data) if data.fields().eq((1..=block.captures).map(Operand::Slot)) => {
                    found.entry(data.shape).or_insert(BlockId(count));
                }
                Some(Data { shape, .. }) if shape.fields > 0 => {
                    let times: &mut u32 = seen.entry(shape).or_default();
                    *times += 1;
                    common.extend((*times == 2).then_some(shape));
                }
                _ => {}
            }
            count += 1;
        }
        for shape in common {
            if let Entry::Vacant(missing) = found.entry(shape) {
                let fields = Vec::from_iter((1..=shape.fields).map(Operand::Slot));
                assembler.begin(BlockKind::Function, &[shape.fields, shape.arity]);
                assembler.call(Operand::Slot(1 + shape.fields + shape.chosen), &fields);
                assembler.end();
                missing.insert(BlockId(count));
                count += 1;
            }
        }
        Self(found)
    }

    pub fn of(&self, data: &Data) -> Option<BlockId> {
        self.0.get(&data.shape).copied()
    }
}
