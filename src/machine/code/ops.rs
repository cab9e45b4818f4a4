//! The operations of linked code, each defined once with its operands. Their words, the native
//! code and the dump all follow from this table. They are private to this machine and never stored.
//!
//! In the code an operation is its opcode, its fields, and then, if it has a list of cells, their
//! number and the cells. The opcode also says how long a short list is, or whatever else
//! follows `by`, so that the interpreter can have a case for each length.

use bytemuck::{Pod, Zeroable};

use crate::machine::memory::descriptor::{FIRST_DESCRIPTOR, Gate, VARIANTS};
use crate::machine::memory::layout::{Address, Cell, UNBOXED_OPERAND_WORDS};

/// The most operands of a `Jump`.
pub const MAX_JUMP_OPERANDS: usize = 6;
const _: () = assert!(2 * MAX_JUMP_OPERANDS <= UNBOXED_OPERAND_WORDS);
pub const MAX_ARMS: usize = 8;

pub trait Operation: Pod {
    const FIRST_OPCODE: u32;
    const HAS_LIST: bool;
    /// Where its list's length is, counted from the opcode.
    const FIXED_WORDS: usize = 1 + size_of::<Self>() / 4;

    /// The number that picks among its opcodes.
    fn variant(&self, list_length: usize) -> usize;

    fn words(list_length: usize) -> u32 {
        (Self::FIXED_WORDS + if Self::HAS_LIST { 1 + list_length } else { 0 }) as u32
    }
}

macro_rules! operations {
    ($(
        $(#[doc = $meaning:literal])+
        $name:ident $mnemonic:literal { $($(#[doc = $about:literal])* $field:ident: $type:ty),* $(,)? }
        $([$list:literal])? $(by $variant:expr;)?
    )+) => {
        #[derive(Clone, Copy)]
        enum Row { $($name,)+ End }

        const _: () = assert!(Row::End as u32 * VARIANTS == FIRST_DESCRIPTOR);

        $(
            $(#[doc = $meaning])+
            #[derive(Clone, Copy, Pod, Zeroable)]
            #[repr(C)]
            pub struct $name { $($(#[doc = $about])* pub $field: $type),* }

            impl Operation for $name {
                const FIRST_OPCODE: u32 = Row::$name as u32 * VARIANTS;
                const HAS_LIST: bool = !<[&str]>::is_empty(&[$($list)?]);

                fn variant(&self, list_length: usize) -> usize {
                    [$(($variant as fn(&Self) -> u32)(self) as usize,)? list_length][0]
                }
            }
        )+

        /// Any operation, with its list.
        #[derive(Clone, Copy)]
        pub enum Op<'a> { $($name(&'a $name, &'a [Cell]),)+ }

        impl<'a> Op<'a> {
            /// The operation that `words` start with, and how many of them it takes.
            #[inline]
            pub fn decode(words: &'a [u32]) -> (Self, u32) {
                match words[0] / VARIANTS {
                    $(row if row == Row::$name as u32 => {
                        let (fields, list) = split::<$name>(words);
                        (Self::$name(fields, list), $name::words(list.len()))
                    })+
                    _ => unreachable!("a descriptor is no operation"),
                }
            }

            /// Its mnemonic, and each field and list with its name.
            pub fn parts(self) -> (&'static str, Vec<(&'static str, Part<'a>)>) {
                match self {
                    $(#[allow(unused_variables, reason = "some have no fields, or no list")]
                    Self::$name(fields, list) => ($mnemonic, vec![
                        $((stringify!($field), Part::from(&fields.$field)),)*
                        $(($list, Part::Cells(list)),)?
                    ]),)+
                }
            }
        }
    };
}

macro_rules! parts {
    ($($name:ident($type:ty)),+) => {
        /// A field of an operation, or its list.
        pub enum Part<'a> { Cells(&'a [Cell]), $($name(&'a $type),)+ Site }

        $(impl<'a> From<&'a $type> for Part<'a> {
            fn from(field: &'a $type) -> Self {
                Self::$name(field)
            }
        })+
    };
}

parts!(
    Number(u32),
    Cell(Cell),
    Address(Address),
    Arms([Arm; MAX_ARMS]),
    Gate(Gate)
);

impl From<&StubId> for Part<'_> {
    fn from(_: &StubId) -> Self {
        Self::Site
    }
}

/// The fields and the list of the operation that `words` start with.
#[inline(always)]
pub fn split<O: Operation>(words: &[u32]) -> (&O, &[Cell]) {
    assert_eq!(words[0] / VARIANTS * VARIANTS, O::FIRST_OPCODE);
    let (fixed, rest) = words.split_at(O::FIXED_WORDS);
    let list = if O::HAS_LIST {
        &rest[1..=rest[0] as usize]
    } else {
        &[]
    };
    (
        bytemuck::from_bytes(bytemuck::cast_slice(&fixed[1..])),
        bytemuck::cast_slice(list),
    )
}

/// Where to go for an object with this header.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Arm {
    pub header: Address,
    pub code: Address,
}

/// A position among the linker's branches that have not been taken yet.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct StubId(pub u32);

operations! {
    /// Takes further steps, at the start of a block that is too heavy for one. The interpreter also counts
    /// how often it comes here, so for a profile every block starts with one.
    Toll "toll" { steps: u32, runs: u32, wraps: u32 }
    /// Allocates a closure.
    Make "make" { to: Cell, header: Address, words: u32 } ["captures"]
    /// Loads a closure's captures into registers.
    Unpack "unpack" { to: Cell, closure: Cell, count: u32 } by |unpack| unpack.count;
    /// Pushes arguments, the last one first.
    Push "push" {} ["arguments"]
    /// Pops arguments into registers, if the stack has enough.
    Grab "grab" { to: Cell, count: u32, otherwise: Address } ["live"] by |grab| grab.count;
    /// Saves registers under a new frame, which returns to a `Resume`.
    Frame "frame" { resume: Address } ["saved"]
    /// Saves registers under a frame for the thunk, and enters it. The `Resume` comes next.
    Eval "eval" { thunk: Cell } ["saved"]
    /// Removes the frame, restores the registers, and goes on with the value that was returned. The
    /// flag says that no arguments lie under the registers.
    Resume "resume" { gate: Gate, to: Cell, next: Address, is_at_frame: u32 } ["saved"]
    /// Branches on an object's header. An arm finds the first two fields in registers.
    Case "case" {
        object: Cell,
        fields: Cell,
        arms: [Arm; MAX_ARMS],
        if_thunk: Address,
        otherwise: Address,
        /// How many more objects may go to `otherwise` before the linker looks at one.
        patience: u32,
        /// What `patience` was set to when it last looked.
        full_patience: u32,
        /// How many it has looked at, or [`Case::CLOSED`].
        tries: u32,
        site: StubId,
    } ["live"] by |_| 0;
    /// Pushes arguments and enters a closure.
    Call "call" { function: Cell } ["arguments"]
    /// Goes to an `Entry`, with the operands in the registers from 1.
    Jump "jump" { target: Address } ["operands"]
    /// Begins a known function, whose operands are in so many registers. The flag says that
    /// the stack has no further arguments. Its unboxed operands are in the first `integers` integer registers.
    Entry "entry" { gate: Gate, operands: u32, is_at_frame: u32, integers: u32 }
    /// Enters something that is known to be a function.
    Return "return" { function: Cell }
    /// Makes a function and enters it. It can take the place of the thunk that it is the value of.
    MakeReturn "make-return" { header: Address } ["captures"]
    /// Applies an [`Operator`](super::integers::Operator) to two integer registers or constants.
    Arithmetic "arithmetic" { operator: u32, to: Cell, left: Cell, right: Cell, otherwise: Address } ["live"] by |_| 0;
    /// Moves integer registers to the first ones, for the `Jump` that comes next.
    Pass "pass" { first: Cell } ["integers"] by |_| 0;
    /// Has the machine compute a primitive, or take a large integer apart. If the second operand must be evaluated
    /// first, the machine goes on with the next operation, and if it cannot compute, with the `definition`.
    Compute "compute" { primitive: u32, definition: Address }
    /// Takes the place of a `Case` that never got an arm, or goes back to a `Case`.
    Goto "goto" { target: Address }
    /// Asks the linker for code that does not exist yet.
    Link "link" { site: StubId }
    /// Removes the frame, and enters the value that was returned, since arguments are waiting for it.
    Enter "enter" { gate: Gate }
    /// Ends the evaluation.
    Halt "halt" { gate: Gate }
}

impl Case {
    /// The linker will not look at this one's `otherwise` again.
    pub const CLOSED: u32 = u32::MAX;

    pub fn linked_arms(&self) -> &[Arm] {
        &self.arms[..self
            .arms
            .iter()
            .take_while(|arm| arm.header != Address::NONE)
            .count()]
    }
}
