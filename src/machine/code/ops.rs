//! The operations, which are the instructions of the linked code. The `operations!` table defines each one
//! with its operands, and the encoding, the decoder and the dump are all derived from that table. Operations
//! are private to this machine, and are never stored in a file.
//!
//! An operation is encoded as these words:
//!
//! ```text
//! opcode  fields…  [length of the list  cells…]
//! ```
//!
//! Only some operations have the list of cells. Each operation has `VARIANTS` opcodes, so that the
//! interpreter can have unrolled code for each short length of the list. If the table gives an expression
//! after `by`, that expression selects the opcode instead of the length.
//!
//! A list that is named "live" holds the registers that the code may still read after a branch.

use bytemuck::{Pod, Zeroable};

use crate::machine::memory::descriptor::{FIRST_DESCRIPTOR, Gate, VARIANTS};
use crate::machine::memory::layout::{Address, Cell, UNBOXED_OPERAND_WORDS};

/// The most operands that one `Jump` can pass in registers.
pub const MAX_JUMP_OPERANDS: usize = 6;
const _: () = assert!(2 * MAX_JUMP_OPERANDS <= UNBOXED_OPERAND_WORDS);
/// The most arms that one `Case` can have.
pub const MAX_ARMS: usize = 8;

/// A struct that holds the fields of one kind of operation, and says how that kind is encoded.
pub trait Operation: Pod {
    const FIRST_OPCODE: u32;
    const HAS_LIST: bool;
    /// The number of words in the opcode and the fields. If the operation has a list, this is also the offset
    /// from the opcode to the word with the list's length.
    const FIXED_WORDS: usize = 1 + size_of::<Self>() / 4;

    /// Selects one of this operation's opcodes, as an offset from `FIRST_OPCODE`. It is `list_length`, unless
    /// the table gives an expression after `by`.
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

        /// A decoded operation of any kind: its fields, and its list of cells, which may be empty.
        #[derive(Clone, Copy)]
        pub enum Op<'a> { $($name(&'a $name, &'a [Cell]),)+ }

        impl<'a> Op<'a> {
            /// Decodes the operation at the start of `words`. Returns it with its length in words.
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

            /// Returns the operation's mnemonic, and the name and value of each field and of the list, for
            /// the dump.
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
        /// One field of an operation, or the operation's list of cells, as the dump sees it.
        pub enum Part<'a> { Cells(&'a [Cell]), $($name(&'a $type),)+ Stub }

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
        Self::Stub
    }
}

/// Returns the fields and the list of the operation at the start of `words`, which must be an `O`.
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

/// One arm of a `Case`: if the object has the header `header`, control goes to `code`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Arm {
    pub header: Address,
    pub code: Address,
}

/// Names a stub, which is a branch that has no code yet. It is an index into `Linker::stubs`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct StubId(pub u32);

operations! {
    /// Charges `steps` extra steps, at the start of a block whose weight is too great for one step. The
    /// interpreter also counts each run of this operation, with the low 32 bits of the count in `runs` and
    /// the high bits in `wraps`. So when the program is profiled, every block starts with a `Toll`.
    Toll "toll" { steps: u32, runs: u32, wraps: u32 }
    /// Allocates a closure of `words` words, with `header` and the listed captures, and puts it in `to`.
    Make "make" { to: Cell, header: Address, words: u32 } ["captures"]
    /// Loads the first `count` captures of `closure` into consecutive registers, starting at `to`.
    Unpack "unpack" { to: Cell, closure: Cell, count: u32 } by |unpack| unpack.count;
    /// Pushes the listed arguments. The list has the call's last argument first, so the first ends up on top.
    Push "push" {} ["arguments"]
    /// Pops `count` arguments into consecutive registers, starting at `to`. If the stack has fewer arguments
    /// than that, it pops none and goes to `otherwise`.
    Grab "grab" { to: Cell, count: u32, otherwise: Address } ["live"] by |grab| grab.count;
    /// Pushes the listed registers, and then a frame that updates no thunk and returns to the `Resume` at
    /// `resume`.
    Frame "frame" { resume: Address } ["saved"]
    /// Evaluates `thunk`: pushes the listed registers and a frame that will update `thunk`, and enters
    /// `thunk`. The frame returns to the next operation, which is a `Resume`.
    Eval "eval" { thunk: Cell } ["saved"]
    /// Continues after a `Frame` or an `Eval`: pops the frame, restores the listed registers, puts the
    /// returned value in `to`, and goes to `next`. `is_at_frame` is 1 if the stack is then known to have no
    /// arguments.
    Resume "resume" { gate: Gate, to: Cell, next: Address, is_at_frame: u32 } ["saved"]
    /// Branches on the header of `object`. If one of `arms` matches, the object's first two fields are loaded
    /// into `fields` and the register after it. Without a match, a thunk goes to `if_thunk`, and any other
    /// object to `otherwise`. Where such a branch is missing, the linker is asked for it, through the stub
    /// `site`.
    Case "case" {
        object: Cell,
        fields: Cell,
        arms: [Arm; MAX_ARMS],
        if_thunk: Address,
        otherwise: Address,
        /// How many more objects may go to `otherwise` before the linker inspects one, to decide whether to
        /// add an arm for it.
        patience: u32,
        /// The value that the linker gave `patience` when it last inspected an object. While the two are
        /// equal, no object has gone to `otherwise` since then.
        full_patience: u32,
        /// How many objects without an arm the linker has inspected, or [`Case::CLOSED`] if it will inspect
        /// no more.
        tries: u32,
        site: StubId,
    } ["live"] by |_| 0;
    /// Pushes the listed arguments, and enters `function`.
    Call "call" { function: Cell } ["arguments"]
    /// Calls a known function: moves the listed operands into the registers 1, 2, …, and goes to the `Entry`
    /// at `target`.
    Jump "jump" { target: Address } ["operands"]
    /// Begins the code that a `Jump` goes to. The function's operands are already in place: `operands`
    /// references in the registers 1, 2, …, and `integers` unboxed integers in the first integer registers.
    /// `is_at_frame` is 1 if the stack is known to have no further arguments.
    Entry "entry" { gate: Gate, operands: u32, is_at_frame: u32, integers: u32 }
    /// Returns `function`, which is known to be a function, to the top frame. If arguments are waiting on the
    /// stack, it enters `function` instead.
    Return "return" { function: Cell }
    /// Does a `Make` of a function and a `Return` of it. If the function is the value of a thunk and fits in
    /// the thunk's words, it is written over the thunk, and nothing is allocated.
    MakeReturn "make-return" { header: Address } ["captures"]
    /// Applies an [`Operator`](super::integers::Operator) to `left` and `right`, each an integer register or
    /// a constant, and puts the result in `to`. If the operator fails, as on overflow, control goes to
    /// `otherwise`.
    Arithmetic "arithmetic" { operator: u32, to: Cell, left: Cell, right: Cell, otherwise: Address } ["live"] by |_| 0;
    /// Passes the unboxed operands of the `Jump` that comes next: moves the listed integer registers into the
    /// first integer registers, starting at `first`.
    Pass "pass" { first: Cell } ["integers"] by |_| 0;
    /// Stops the engine, so that the machine can compute `primitive` on integers of any size. If the second
    /// operand must be evaluated first, control goes on to the next operation. If the machine cannot compute
    /// the result, control goes to `definition`, the code of the primitive's pure term. A `primitive` of
    /// `u32::MAX` means instead that a large integer has been called, and must choose one of its four cases.
    Compute "compute" { primitive: u32, definition: Address }
    /// Goes to `target`. It is written over a `Case` that never got an arm, and also leads back to a `Case`
    /// after a thunk has been evaluated.
    Goto "goto" { target: Address }
    /// Asks the linker to make the code for the stub `site`, a branch that is being taken for the first time.
    Link "link" { site: StubId }
    /// Pops the frame, and enters the returned value. A thunk's frame returns here if the thunk was entered
    /// with arguments, which are still on the stack.
    Enter "enter" { gate: Gate }
    /// Stops the engine, and returns control to the machine. The bottom frame returns here with the final
    /// value.
    Halt "halt" { gate: Gate }
}

impl Case {
    /// As the value of `tries`, this says that the linker will add no more arms for objects that go to
    /// `otherwise`.
    pub const CLOSED: u32 = u32::MAX;

    pub fn linked_arms(&self) -> &[Arm] {
        &self.arms[..self
            .arms
            .iter()
            .take_while(|arm| arm.header != Address::NONE)
            .count()]
    }
}
