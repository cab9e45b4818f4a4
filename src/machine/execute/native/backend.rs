//! All that the translator asks of a processor. Supporting another is one more file that
//! implements [`Backend`].
//!
//! A back end keeps the machine's `top`, `base`, `free` and `fuel` in registers of its own, and has
//! [`REGISTERS`] more for the translator, and [`Register::SCRATCH`].

use std::mem::offset_of;

use crate::machine::code::integers::Operator;
use crate::machine::memory::descriptor::Gate;
use crate::machine::memory::layout::{Address, Cell, Ref};

/// How many registers the translator may fill.
pub const REGISTERS: usize = if cfg!(target_arch = "aarch64") { 12 } else { 8 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(pub u8);

impl Register {
    /// At a gate, the object being entered or returned.
    pub const NODE: Self = Self(0);
    /// At a gate, and on leaving, the address to go on at. Anything marked so below may change it.
    pub const SCRATCH: Self = Self(REGISTERS as u8);
}

/// A word of memory.
#[derive(Clone, Copy)]
pub enum Word {
    Cell(Cell),
    /// Of the object in a register, where the header is word 0.
    Object(Register, u32),
    /// So many words past `free`.
    Free(u32),
    /// So many words past `top`.
    Top(i32),
    /// So many words under `base`.
    Frame(usize),
    Code(Address),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WordSource {
    Register(Register),
    Constant(u32),
}

/// An operand of 64 bits.
#[derive(Clone, Copy)]
pub enum Integer {
    Register(Register),
    /// This word and the next.
    Cell(Cell),
    Constant(i32),
}

#[derive(Clone, Copy)]
pub enum Test {
    Equal(Register, WordSource),
    WordIs(Word, WordSource),
    /// Of the header in a register.
    IsThunk(Register),
    IsOld(Register),
    /// Whether `top`, moved by so many words, is above `base`. It may change the scratch register.
    HasArgumentAt(i32),
    HeapIsFull,
    StackIsFull,
    /// Whether the remembered set has room for at most one more. It may change the scratch register.
    RememberedIsFull,
}

/// When a test holds, by the flags of its comparison, which is unsigned.
pub enum Condition {
    Equal,
    Above,
    AtLeast,
}

impl Test {
    pub fn condition(self) -> Condition {
        match self {
            Self::Equal(..) | Self::WordIs(..) => Condition::Equal,
            Self::HasArgumentAt(_) | Self::HeapIsFull | Self::StackIsFull => Condition::Above,
            Self::IsThunk(_) | Self::IsOld(_) | Self::RememberedIsFull => Condition::AtLeast,
        }
    }
}

/// Bytes from the opcode before a gate to its native address.
pub const NATIVE: u8 = 4 + offset_of!(Gate, native) as u8;

pub fn bytes(words: impl Into<i64>) -> i32 {
    i32::try_from(4 * words.into()).expect("larger code is left to the interpreter")
}

/// What native code starts from, and leaves its state in.
pub struct Handover {
    pub next: Address,
    pub node: Ref,
    pub top: *mut u32,
    pub base: *mut u32,
    pub free: usize,
    pub fuel: i64,
    pub remembered: *mut Ref,
    pub remembered_limit: *mut Ref,
    pub code: *mut u32,
    pub heap: *mut u32,
    pub heap_limit: usize,
    pub stack_limit: *mut u32,
    pub old_start: Ref,
}

pub trait Backend: Default {
    type Label: Copy;

    /// Goes through the gate at the handover's `next`, and comes back when the code leaves.
    ///
    /// # Safety
    ///
    /// Every gate must lead to code from this back end, and running that on this handover must be sound.
    #[allow(unsafe_code)]
    unsafe fn call(handover: &mut Handover);

    /// Writes the return to [`call`](Self::call).
    fn leave(&mut self);

    fn new_label(&mut self) -> Self::Label;
    fn place(&mut self, label: Self::Label);
    /// Pads the code so that a loop or a function can start here.
    fn align(&mut self);
    fn offset(&self) -> usize;
    fn finish(self) -> Option<Vec<u8>>;

    fn copy(&mut self, to: Register, from: WordSource);
    fn load(&mut self, to: Register, from: Word);
    fn store(&mut self, to: Word, from: WordSource);
    /// These three move 64 bits, which in memory are a word and the next.
    fn copy_integer(&mut self, to: Register, from: Register);
    fn load_integer(&mut self, to: Register, from: Word);
    fn store_integer(&mut self, to: Word, from: Register);
    /// Leaves the result in the scratch register, which may be no operand, or jumps if the operator fails.
    /// Without a label, the operator is known to succeed.
    fn arithmetic(
        &mut self,
        operator: Operator,
        operands: [Integer; 2],
        if_failed: Option<Self::Label>,
    );
    fn decrement(&mut self, word: Word);
    /// Gives the reference to an object so many words past `free`.
    fn refer_to_free(&mut self, to: Register, words: u32);
    fn move_free(&mut self, words: u32);
    fn move_top(&mut self, words: i32);
    /// Stores a frame's link so many words past `top`, and moves `top` and `base` above that frame.
    /// `row` is how many words lie between it and the last, if that is known. It may change the
    /// scratch register.
    fn push_frame(&mut self, words: i32, row: Option<u32>);
    /// Moves `base` to the frame before, and leaves `top` alone. It may change the scratch register.
    fn pop_frame(&mut self, row: Option<u32>);
    /// Adds an object to the remembered set. It may change the scratch register.
    fn remember(&mut self, object: Register);
    /// Counts a step, and jumps if that was one too many.
    fn take_fuel(&mut self, if_empty: Self::Label);
    fn return_fuel(&mut self);
    /// Counts so many steps, even if that overdraws the fuel.
    fn overdraw_fuel(&mut self, steps: u32);

    fn branch(&mut self, test: Test, outcome: bool, target: Self::Label);
    fn jump(&mut self, target: Self::Label);
    /// Goes through the gate whose address is in the scratch register.
    fn jump_through_gate(&mut self);
}
