//! How objects and frames are laid out. Everything is 32-bit words.
//!
//! An **object** is a header and then its fields. The header is the address, in the linked code,
//! of a [descriptor](super::descriptor). To enter an object is to jump to its header. No object has
//! a tag.
//!
//! The **stack** holds arguments, saved registers and update frames. All of it but the frames is
//! references. `base` points just above the newest frame.

use std::fmt;

use bytemuck::{Pod, Zeroable};

macro_rules! word_index {
    ($(#[doc = $meaning:literal])+ $name:ident) => {
        $(#[doc = $meaning])+
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
        #[repr(transparent)]
        pub struct $name(pub u32);

        impl $name {
            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::ops::Add<u32> for $name {
            type Output = Self;

            #[inline(always)]
            fn add(self, words: u32) -> Self {
                Self(self.0 + words)
            }
        }
    };
}

word_index! {
    /// Where an object is in the heap.
    Ref
}
word_index! {
    /// Where an operation or a descriptor is in the linked code.
    Address
}
word_index! {
    /// Where an operand is in the heap: a register, or a word that refers to a global.
    Cell
}

impl Ref {
    /// No object. It points at the registers, which are dead whenever it is written through.
    pub const NONE: Self = Self(0);
}

impl Address {
    /// No operation, and no object's header.
    pub const NONE: Self = Self(u32::MAX);
}

impl Cell {
    /// The register that holds the running closure.
    pub const NODE: Self = Self(0);

    /// So many cells from this one on.
    pub fn row(
        self,
        count: u32,
    ) -> impl ExactSizeIterator<Item = Self> + DoubleEndedIterator + Clone {
        (self.0..self.0 + count).map(Self)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "L{}", self.0)
    }
}

pub const DESCRIPTOR_WORDS: u32 = 8;

/// A thunk has at least this many words, so that a function of two captures can be written over it.
pub const THUNK_WORDS: u32 = 3;

/// The last registers, which may hold a function's unboxed operands. A collection keeps them as they are.
pub const UNBOXED_OPERAND_WORDS: usize = 12;

/// The headers of the objects that belong to no block.
pub mod header {
    use super::{Address, DESCRIPTOR_WORDS};

    const fn nth(position: u32) -> Address {
        Address(position * DESCRIPTOR_WORDS)
    }

    /// `[value]`: an updated thunk.
    pub const INDIRECTION: Address = nth(0);
    /// `[unused, unused]`: a thunk under evaluation.
    pub const BLACK_HOLE: Address = nth(1);
    /// `[function, argument]`: a function that still lacks arguments.
    pub const PARTIAL: Address = nth(2);
    /// `[function, argument]`: a variable with arguments.
    pub const STUCK: Address = nth(3);
    /// `[number]`: a variable that read-back made. The owner of a large integer's digits, which is never entered, has this layout too.
    pub const VARIABLE: Address = nth(4);
    /// `[unused, unused]`: the part of the input that has not been read.
    pub const INPUT: Address = nth(5);
    /// `[copy, knot]`: how a thunk refers to itself. It stands for the knot, which it does not keep
    /// alive. Once that is gone, it becomes an indirection to the unevaluated copy.
    pub const BACK_EDGE: Address = nth(6);
    /// `[closure, context]`: stuck like a variable. With its arguments, it stands for that
    /// [context](crate::term::Context) with its holes filled, which is what the closure gives.
    pub const CONTEXT: Address = nth(7);
    /// After these come two operations that every run needs, starting with [`frame::ENTER`](super::frame::ENTER).
    pub const END: Address = nth(8);
    pub const FIRST_BLOCK: Address = nth(9);
    /// `[new address]`: seen only by the collector.
    pub const FORWARDED: Address = Address::NONE;
}

/// The words of an update frame, counted down from `base`.
pub mod frame {
    /// The operation that a frame returns to if arguments wait under it for the value.
    pub const ENTER: super::Address = super::header::END;
    /// Where to go on once the thunk is updated.
    pub const RETURN: usize = 1;
    /// The thunk to update, or [`Ref::NONE`](super::Ref::NONE) if the value is only returned.
    pub const TARGET: usize = 2;
    /// The distance in bytes down to the previous `base`, plus [`SEEN`] once a collection has seen
    /// the frame.
    pub const LINK: usize = 3;
    pub const WORDS: usize = 3;
    pub const SEEN: u32 = 1;
}

/// The registers that outlive a stay in the interpreter or in native code.
#[derive(Clone, Copy, Default)]
pub struct Registers {
    pub next: Address,
    /// The object being entered or returned.
    pub node: Ref,
    /// The number of words on the stack.
    pub top: usize,
    pub base: usize,
    /// Steps left before the machine looks at its limits. Work that is done in one go can overdraw it.
    pub fuel: i64,
}
