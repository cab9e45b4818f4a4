//! How objects, descriptors and frames are laid out. Everything is 32-bit words.
//!
//! An **object** is a header and then its fields. The header is the address, in the linked code,
//! of a **descriptor**. To enter an object is to jump to its header, so a descriptor starts with an
//! operation; the rest tells the collector and the linker about it. No object has a tag.
//!
//! The **stack** holds arguments, saved registers and update frames. All of it but the frames is
//! references. `base` points just above the newest frame.

use crate::bytecode::BlockId;

/// The address of an object: a word index into the heap.
pub type Ref = u32;
/// A word index into the linked code.
pub type Address = u32;
/// The heap address of a register, or of a word that refers to a global.
pub type Cell = u32;

/// The words of a descriptor, after its operation.
pub mod descriptor {
    /// Where the body's operations start.
    pub const BODY: usize = 1;
    /// The object's size, with its header.
    pub const SIZE: usize = 2;
    /// How many fields are references. They come first.
    pub const REFERENCES: usize = 3;
    pub const ARITY: usize = 4;
    /// The operation that links the body. `BODY` points here until that has happened.
    pub const LINK: usize = 5;
    pub const WORDS: u32 = 6;
}

/// The headers of the objects that belong to no block.
pub mod header {
    use super::descriptor::WORDS;

    /// `[value]`: an updated thunk.
    pub const INDIRECTION: u32 = 0;
    /// `[unused]`: a thunk under evaluation.
    pub const BLACK_HOLE: u32 = WORDS;
    /// `[function, argument]`: a function that still lacks arguments.
    pub const PARTIAL: u32 = 2 * WORDS;
    /// `[function, argument]`: a variable with arguments.
    pub const STUCK: u32 = 3 * WORDS;
    /// `[number]`: a variable that read-back made.
    pub const VARIABLE: u32 = 4 * WORDS;
    /// `[unused]`: the part of the input that has not been read.
    pub const INPUT: u32 = 5 * WORDS;
    /// `[copy, knot]`: how a thunk refers to itself. It stands for the knot, which it does not keep
    /// alive. Once that is gone, it becomes an indirection to the unevaluated copy.
    pub const BACK_EDGE: u32 = 6 * WORDS;
    pub const FIRST_BLOCK: u32 = 7 * WORDS;
    /// `[new address]`: seen only by the collector.
    pub const FORWARDED: u32 = u32::MAX;
}

/// The words of an update frame, counted down from `base`.
pub mod frame {
    /// Where to go on once the thunk is updated.
    pub const RETURN: usize = 1;
    /// The thunk to update.
    pub const TARGET: usize = 2;
    /// Twice the distance to the previous `base`, plus 1 once a collection has seen the frame.
    pub const LINK: usize = 3;
    pub const WORDS: usize = 3;
}

pub fn header_of(block: BlockId) -> Address {
    header::FIRST_BLOCK + block * descriptor::WORDS
}

pub fn block_of(header: Address) -> Option<BlockId> {
    Some(header.checked_sub(header::FIRST_BLOCK)? / descriptor::WORDS)
}

/// The registers that outlive a stay in the interpreter.
#[derive(Clone, Copy, Default)]
pub struct Registers {
    pub next: Address,
    /// The object being entered or returned.
    pub node: Ref,
    /// The number of words on the stack.
    pub top: usize,
    pub base: usize,
    /// Steps left before the machine looks at its limits.
    pub fuel: i64,
}
