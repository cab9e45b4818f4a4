//! The numbers of the blocks in the *library*, which every program with primitives starts with.

use super::table::Primitive;
use crate::bytecode::BlockId;

pub const COUNT: u32 = Primitive::ALL.len() as u32;

/// `λz m e o.z` and `λz m e o.m`, and the constructors of `λz m e o.e half` and `λz m e o.o half`.
pub const ZERO: BlockId = BlockId(2 * COUNT);
pub const MINUS: BlockId = BlockId(ZERO.0 + 1);
pub const EVEN: BlockId = BlockId(ZERO.0 + 2);
pub const ODD: BlockId = BlockId(ZERO.0 + 3);
pub const TRUE: BlockId = BlockId(ZERO.0 + 4);
pub const FALSE: BlockId = BlockId(ZERO.0 + 5);
/// The constants -1, 0 and 1. The first two are copies of [`MINUS`] and [`ZERO`], which a program may also use
/// for data that is no number.
pub const CONSTANTS: [BlockId; 3] = [
    BlockId(ZERO.0 + 6),
    BlockId(ZERO.0 + 7),
    BlockId(ZERO.0 + 8),
];

/// The block that a program calls. All that it does is to call the primitive's [`definition`].
pub fn entry(primitive: Primitive) -> BlockId {
    BlockId(primitive as u32)
}

pub fn definition(primitive: Primitive) -> BlockId {
    BlockId(COUNT + primitive as u32)
}
