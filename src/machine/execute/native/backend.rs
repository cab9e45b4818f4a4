//! The interface between the translator and a processor's instruction set. To support another processor, add
//! a module that implements [`Backend`].
//!
//! A back end keeps four values of the machine in dedicated processor registers:
//!
//! - `top`, the end of the stack;
//! - `base`, the place just above the top frame, where the arguments start;
//! - `free`, the next free word of the nursery;
//! - `fuel`, the steps left.
//!
//! It also provides [`REGISTERS`] processor registers for the translator to allocate, and
//! [`Register::SCRATCH`].

use std::mem::offset_of;

use crate::machine::code::integers::Operator;
use crate::machine::memory::descriptor::Gate;
use crate::machine::memory::layout::{Address, Cell, Ref};

/// The number of processor registers in which the translator can keep cells.
pub const REGISTERS: usize = if cfg!(target_arch = "aarch64") { 12 } else { 8 };

/// A processor register, in the translator's numbering. Each back end maps the number to a real register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(pub u8);

impl Register {
    /// When control passes a gate, this register holds the node: the object being entered, or the value being
    /// returned.
    pub const NODE: Self = Self(0);
    /// The register for temporary values. When control passes a gate or returns to the interpreter, it holds
    /// the address in the linked code at which to continue. A test or a `Backend` method that may overwrite
    /// this register says so.
    pub const SCRATCH: Self = Self(REGISTERS as u8);
}

/// The place of a 32-bit word in memory, as the operand of an instruction.
#[derive(Clone, Copy)]
pub enum Word {
    Cell(Cell),
    /// `Object(register, n)` is word `n` of the object that `register` refers to. Word 0 is the header.
    Object(Register, u32),
    /// `Free(n)` is `n` words past `free`, the next free word of the nursery.
    Free(u32),
    /// `Top(n)` is `n` words past `top`, the end of the stack. So `Top(-1)` is the last word that was pushed.
    Top(i32),
    /// `Frame(n)` is `n` words below `base`, which points just above the top frame. The constants in
    /// `layout::frame` are the values of `n` for the frame's words.
    Frame(usize),
    Code(Address),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WordSource {
    Register(Register),
    Constant(u32),
}

/// A 64-bit operand of an arithmetic instruction.
#[derive(Clone, Copy)]
pub enum Integer {
    Register(Register),
    /// The 64 bits in this cell and the cell after it.
    Cell(Cell),
    Constant(i32),
}

#[derive(Clone, Copy)]
pub enum Test {
    Equal(Register, WordSource),
    WordIs(Word, WordSource),
    /// Whether the header that the register holds is the header of a thunk.
    IsThunk(Register),
    IsOld(Register),
    /// `HasArgumentAt(n)` tests `top + n > base`, in words. So 0 tests for at least one argument above the
    /// top frame, and -1 for at least two. It may overwrite the scratch register.
    HasArgumentAt(i32),
    HeapIsFull,
    StackIsFull,
    /// Whether the remembered set has room for at most one more object. It may overwrite the scratch
    /// register.
    RememberedIsFull,
}

/// The outcome of an unsigned comparison for which a [`Test`] is true.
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

/// The offset in bytes of `Gate::native`, the address of a gate's machine code, from the opcode of the
/// operation or descriptor that has the gate.
pub const NATIVE: u8 = 4 + offset_of!(Gate, native) as u8;

pub fn bytes(words: impl Into<i64>) -> i32 {
    i32::try_from(4 * words.into()).expect("larger code is left to the interpreter")
}

/// The machine's state, as it is passed to native code. Native code leaves its final state here when it
/// returns.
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

    /// Runs the machine code of the gate at `handover.next`, and returns when that code hands control back to
    /// the interpreter.
    ///
    /// # Safety
    ///
    /// Every gate must lead to code that this back end wrote, and it must be sound to run that code on the
    /// state in `handover`.
    #[allow(unsafe_code)]
    unsafe fn call(handover: &mut Handover);

    /// Writes the instruction that ends native code, and returns to [`call`](Self::call).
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
    /// Copies all 64 bits of a register. `load_integer` and `store_integer` also move 64 bits, which in
    /// memory are the given word and the word after it.
    fn copy_integer(&mut self, to: Register, from: Register);
    fn load_integer(&mut self, to: Register, from: Word);
    fn store_integer(&mut self, to: Word, from: Register);
    /// Applies `operator` to `operands`, and puts the result in the scratch register, which must not be an
    /// operand. Jumps to `if_failed` if the operator fails, as on overflow. `None` means that it cannot fail.
    fn arithmetic(
        &mut self,
        operator: Operator,
        operands: [Integer; 2],
        if_failed: Option<Self::Label>,
    );
    fn decrement(&mut self, word: Word);
    /// Sets `to` to a reference to the new object that starts `words` words past `free`.
    fn refer_to_free(&mut self, to: Register, words: u32);
    fn move_free(&mut self, words: u32);
    fn move_top(&mut self, words: i32);
    /// Completes a frame that starts `words` words past `top`: stores its link, which is the distance down to
    /// the old `base`, and moves `top` and `base` to just above the frame. `row` is that distance in words,
    /// if it is known at translation time. It may overwrite the scratch register.
    fn push_frame(&mut self, words: i32, row: Option<u32>);
    /// Moves `base` down to the previous frame, and does not change `top`. `row` is the number of words
    /// between the two frames, if it is known at translation time. It may overwrite the scratch register.
    fn pop_frame(&mut self, row: Option<u32>);
    /// Adds `object` to the remembered set. It may overwrite the scratch register.
    fn remember(&mut self, object: Register);
    /// Subtracts one step from the fuel, and jumps to `if_empty` if the fuel is then negative.
    fn take_fuel(&mut self, if_empty: Self::Label);
    /// Adds one step to the fuel, to undo a `take_fuel` whose step the interpreter will take instead.
    fn return_fuel(&mut self);
    /// Subtracts `steps` from the fuel without a check, so the fuel may become negative.
    fn overdraw_fuel(&mut self, steps: u32);

    /// Jumps to `target` if the result of `test` equals `outcome`.
    fn branch(&mut self, test: Test, outcome: bool, target: Self::Label);
    fn jump(&mut self, target: Self::Label);
    /// Jumps to the machine code of the gate whose address is in the scratch register. If that gate is not
    /// translated, the jump leads back to the interpreter.
    fn jump_through_gate(&mut self);
}
