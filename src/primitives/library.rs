//! The block numbers in the *library*: the fixed sequence of blocks that every program with primitives starts
//! with. It has an entry block for each primitive, then a definition block for each, and then the constants
//! below.

use super::table::Primitive;
use crate::bytecode::BlockId;

pub const COUNT: u32 = Primitive::ALL.len() as u32;

/// `ZERO`, `MINUS`, `EVEN` and `ODD` are the blocks of the four constructors of integers: `λz m e o.z` for 0,
/// `λz m e o.m` for -1, `λz m e o.e half` for `2 * half`, and `λz m e o.o half` for `2 * half + 1`.
pub const ZERO: BlockId = BlockId(2 * COUNT);
pub const MINUS: BlockId = BlockId(ZERO.0 + 1);
pub const EVEN: BlockId = BlockId(ZERO.0 + 2);
pub const ODD: BlockId = BlockId(ZERO.0 + 3);
pub const TRUE: BlockId = BlockId(ZERO.0 + 4);
pub const FALSE: BlockId = BlockId(ZERO.0 + 5);
/// The blocks of the constants -1, 0 and 1, which the machine lays out as small integers. The first two have
/// the same code as [`MINUS`] and [`ZERO`]. They are separate blocks because a program may also use the terms
/// of `MINUS` and `ZERO` for data that is not a number.
pub const CONSTANTS: [BlockId; 3] = [
    BlockId(ZERO.0 + 6),
    BlockId(ZERO.0 + 7),
    BlockId(ZERO.0 + 8),
];

/// Returns the block that a program calls to use `primitive`. That block only calls the primitive's
/// [`definition`].
pub fn entry(primitive: Primitive) -> BlockId {
    BlockId(primitive as u32)
}

/// Returns the block that holds the pure term for `primitive`.
pub fn definition(primitive: Primitive) -> BlockId {
    BlockId(COUNT + primitive as u32)
}
