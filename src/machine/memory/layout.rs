//! The layout of objects and frames, which are made of 32-bit words.
//!
//! An **object** is a header followed by fields. The header is the address of a
//! [descriptor](super::descriptor) in the linked code, and the machine enters an object by jumping to that
//! address. Objects carry no tag: only the header says what kind an object is.
//!
//! The **stack** holds arguments, saved registers and update frames. Every word that is not part of a frame
//! is a reference. `base` is the index just above the newest frame.
//!
//! ```text
//! object   | header | field 0 | field 1 | ...
//!
//! stack    ... | link | target | return | arguments |
//!              `-------- frame ---------^ base      ^ top
//! ```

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
    /// A reference to an object: the index of the object's header among the words of the heap.
    Ref
}
word_index! {
    /// The index of an operation or a descriptor among the words of the linked code.
    Address
}
word_index! {
    /// The index of a word at the start of the heap that operations use as an operand. That word is either a
    /// register or a reference to a global.
    Cell
}

impl Ref {
    /// A null reference. It is the index of the first register, so a write through it lands in the registers.
    /// That is harmless, because the machine makes such a write only while the registers are dead.
    pub const NONE: Self = Self(0);
}

impl Address {
    /// A null address, which differs from the address of every operation and from every object's header.
    pub const NONE: Self = Self(u32::MAX);
}

impl Cell {
    /// The register that holds the running closure.
    pub const NODE: Self = Self(0);

    /// Returns `count` consecutive cells, starting with `self`.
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

/// The least size of a thunk, in words. It lets an update overwrite the thunk with a function of two
/// captures, such as a list cell, without an indirection.
pub const THUNK_WORDS: u32 = 3;

/// The number of words, at the end of the registers, that may hold a function's unboxed integer operands.
/// They are not references, so a collection preserves them unchanged.
pub const UNBOXED_OPERAND_WORDS: usize = 12;

/// The headers of the machine's built-in objects, which are not closures of any block. Each comment lists the
/// object's fields in brackets.
pub mod header {
    use super::{Address, DESCRIPTOR_WORDS};

    const fn nth(position: u32) -> Address {
        Address(position * DESCRIPTOR_WORDS)
    }

    /// `[value]`: a thunk that has been updated, and points at its value.
    pub const INDIRECTION: Address = nth(0);
    /// `[unused, unused]`: a thunk that is being evaluated.
    pub const BLACK_HOLE: Address = nth(1);
    /// `[function, argument]`: a partial application, which still needs more arguments before it can run.
    pub const PARTIAL: Address = nth(2);
    /// `[function, argument]`: a neutral term. In `x a b`, the function is `x a` and the argument is `b`.
    pub const STUCK: Address = nth(3);
    /// `[number]`: a variable that read-back has made in order to look under a lambda.
    ///
    /// The object that owns the [digits](crate::machine::memory::digits) of a large integer has this header
    /// too, because it also has one field that is not a reference. Such an owner is never entered.
    pub const VARIABLE: Address = nth(4);
    /// `[unused, unused]`: the rest of the program's input, which has not been read yet.
    pub const INPUT: Address = nth(5);
    /// `[copy, knot]`: a weak reference from a recursive thunk, `knot`, to itself. Entering the back edge
    /// enters `knot`, but the back edge does not keep `knot` alive. When `knot` dies, the collector turns the
    /// back edge into an indirection to `copy`, which is an unevaluated copy of the thunk.
    pub const BACK_EDGE: Address = nth(6);
    /// `[closure, context]`: a *context object*, which names a [context](crate::term::Context) by its number.
    /// Like a variable, it only collects its arguments. The resulting neutral term stands for the context
    /// with those arguments in its holes. `closure` is a function that really builds that term.
    pub const CONTEXT: Address = nth(7);
    /// The end of the built-in descriptors. Two operations that every run needs are stored here:
    /// [`frame::ENTER`](super::frame::ENTER), and then the operation that halts.
    pub const END: Address = nth(8);
    pub const FIRST_BLOCK: Address = nth(9);
    /// `[new address]`: an object that the collector has copied. This header exists only during a collection.
    pub const FORWARDED: Address = Address::NONE;
}

/// The layout of an update frame. `RETURN`, `TARGET` and `LINK` are offsets down from the register `base`:
/// the target of the newest frame is `stack[base - TARGET]`.
pub mod frame {
    /// The address of the operation that enters the value just returned. A frame returns here when there are
    /// arguments under the frame, so that the value is applied to them.
    pub const ENTER: super::Address = super::header::END;
    /// The offset of the return address: the operation to run after the thunk has been updated.
    pub const RETURN: usize = 1;
    /// The offset of the thunk to update. That word is [`Ref::NONE`](super::Ref::NONE) if the frame only
    /// returns the value and updates nothing.
    pub const TARGET: usize = 2;
    /// The offset of the link to the previous frame: the distance in bytes from the start of this frame down
    /// to the previous `base`. A collection that scans the frame sets the bit [`SEEN`] in the link.
    pub const LINK: usize = 3;
    pub const WORDS: usize = 3;
    pub const SEEN: u32 = 1;
}

/// The machine's state that is saved when the interpreter or native code stops, and loaded when either of
/// them starts again.
#[derive(Clone, Copy, Default)]
pub struct Registers {
    pub next: Address,
    /// The object that the machine is entering, or the value that it is returning to a frame.
    pub node: Ref,
    /// The number of words on the stack.
    pub top: usize,
    pub base: usize,
    /// The number of steps left before the machine next checks its limits. It can be negative, because bulk
    /// work is charged all at once.
    pub fuel: i64,
}
