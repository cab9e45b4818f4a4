//! Recognising Scott-encoded *data*: a function that does nothing but call one of its arguments with some
//! values, its *fields*. A *constructor* is a block of data whose captures are exactly its fields.
//!
//! The compiler gives each constant a block of its own, so each would have its own header. The machine lays a
//! constant out as a closure of the matching constructor instead. Then one arm of a `Case` matches all data
//! with the same layout, whether it is a constant or was built at run time.
//!
//! ```text
//! the block:   λz s.s zero, without captures
//! its object:  a closure of the constructor λz s.s n, which captures zero as n
//! ```
//!
//! A constant keeps its own header if it has more than `MAX_FIELDS` fields, or if no other block has its
//! layout.

use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

use super::tuning::MAX_FIELDS;
use crate::bytecode::{Assembler, Block, BlockId, BlockKind, Opcode, Operand};

/// What all data of one constructor has in common. `λz s.s n` has arity 2, chooses argument 1, and has 1
/// field.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DataLayout {
    arity: u32,
    /// The position, counted from 0, of the argument that the data calls with its fields.
    chosen: u32,
    fields: u32,
}

/// A block that has been recognised as data: its layout, and the operand that supplies each field.
#[derive(Clone, Copy)]
pub struct Data {
    shape: DataLayout,
    /// The fields in the order in which the block pushes them, so the last field is first. Each is a capture
    /// or a global. In a block without captures, a field may also be slot 0, the closure itself.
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

    /// Returns the position of the argument that the data calls, and how many arguments the data takes. For
    /// `λz s.s n` that is `(1, 2)`.
    pub fn choice(self) -> (u32, u32) {
        (self.shape.chosen, self.shape.arity)
    }

    pub fn fields(self) -> impl ExactSizeIterator<Item = Operand> {
        (0..self.shape.fields as usize)
            .rev()
            .map(move |nth| self.pushed[nth])
    }

    /// Returns the data that is left when `self` is applied to `given` arguments, or `None` if `self` would
    /// call one of those. After one argument, `λa b c.c x` leaves `λb c.c x`.
    pub fn after(mut self, given: u32) -> Option<Self> {
        self.shape.chosen = self.shape.chosen.checked_sub(given)?;
        self.shape.arity -= given;
        Some(self)
    }
}

/// The constructor for each layout of data: a block whose captures are exactly its fields, in order.
pub struct Constructors(FxHashMap<DataLayout, BlockId>);

impl Constructors {
    /// Finds the constructors among `blocks`, which are numbered from 0. If two or more blocks of data share
    /// a layout that has fields but no constructor, this writes a constructor to `assembler`. The new blocks
    /// are numbered after `blocks`.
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
