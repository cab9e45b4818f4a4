//! The state that the translator keeps while it writes machine code.

use rustc_hash::FxHashMap;

use super::backend::{Backend, REGISTERS, Register};
use crate::machine::code::ops::Op;
use crate::machine::code::{Code, Globals};
use crate::machine::memory::layout::{Address, Cell};

/// What the translator knows about the processor's registers, the stack and the heap at one point in the
/// machine code.
#[derive(Clone, Copy, Default)]
pub struct RegisterState {
    /// For each processor register, the cell whose value it holds.
    pub holds: [Option<Cell>; REGISTERS],
    /// The words by which the stack pointer `top` has yet to be moved. Pushes and pops only change this
    /// offset, and the machine code moves the pointer once, at the end of a path.
    pub top: i32,
    /// The words that have been allocated, but not yet added to the allocation pointer `free`.
    pub free: u32,
    /// The words by which the stack has grown since its limit was last checked.
    pub growth: i32,
    pub has_allocated: bool,
    /// Whether it is known that no arguments are above the top frame.
    pub is_at_frame: bool,
    /// Whether the top frame is known to have a thunk to update.
    pub has_target: bool,
}

impl RegisterState {
    pub fn register_of(&self, cell: Cell) -> Option<Register> {
        self.holds
            .iter()
            .position(|held| *held == Some(cell))
            .map(|nth| Register(nth as u8))
    }

    pub fn hold(&mut self, register: Register, cell: Cell) {
        self.holds[usize::from(register.0)] = Some(cell);
    }

    pub fn move_top(&mut self, words: i32) {
        self.top += words;
        self.growth += words;
        self.is_at_frame &= words == 0;
    }
}

/// Liveness information: the last operation that reads each cell, within the straight run of operations that
/// is being translated.
#[derive(Default)]
pub struct LastUses {
    /// For each cell: the number of the latest run of operations that reads the cell, and the address of the
    /// last operation in that run that does.
    pub by_cell: Vec<(u32, Address)>,
    /// The number of the current run. Entries of `by_cell` with another number are stale, so the table never
    /// needs clearing.
    pub run: u32,
}

/// A branch target whose machine code is written later, after the path that branches to it.
pub enum PendingBranch {
    /// The path of operations that starts at this address.
    Path(Address),
    /// The remaining tests of the `Case` at this address, for an object that did not match the first arm.
    OtherArms(Address),
    /// `Arm(at, n)` is arm `n` of the `Case` at address `at`.
    Arm(Address, usize),
    /// A side exit, which spills the live cells and has the interpreter run the operation at this address.
    SideExit(Address),
    /// The slow path of the `MakeReturn` at this address, which allocates its function because it cannot
    /// write the function over a thunk.
    Allocate(Address),
    /// The function with this header was called with too few arguments, and has parameters that it never
    /// uses. The arguments for those must be left out of the partial application.
    Partial(Address),
    /// The thunk with this header was entered, but no frame has been pushed to update it. The number is the
    /// position in `Translator::rejoins` of the label for the thunk's body.
    Unframed(Address, usize),
}

/// The labels of the routines that are written once for each translation, and that any path can jump to.
#[derive(Clone, Copy)]
pub struct Shared<L> {
    /// Returns to the interpreter, which continues at the address in the scratch register.
    pub leave: L,
    /// Gives back the step of fuel that was just taken, and returns to the interpreter.
    pub out_of_fuel: L,
    /// Returns the function in `Register::NODE` to the top frame. Any arguments above that frame are first
    /// joined with the function into a partial application.
    pub return_partial: L,
    /// Finishes a return that has updated an old thunk: adds the thunk, which is in the register
    /// `paths::TARGET`, to the remembered set, and jumps to the frame's return address.
    pub remember_target: L,
    /// Finishes a return that has written its value over an old thunk: adds that object, which is in
    /// `Register::NODE`, to the remembered set, and jumps to the frame's return address.
    pub remember_node: L,
    pub enter_node: L,
}

/// The labels and the register state at the start of a translated `Case`. When the `Case` has had a thunk
/// evaluated, the code for the `Resume` restores this state and jumps back to one of the labels.
#[derive(Clone, Copy)]
pub struct CaseCode<L> {
    pub start: L,
    pub first_arm: L,
    pub state: RegisterState,
}

pub struct Translator<'a, B: Backend> {
    pub out: B,
    pub code: &'a Code,
    pub globals: &'a Globals,
    pub last_uses: LastUses,
    pub shared: Shared<B::Label>,
    /// Two labels for each hot `Entry` operation, both of which expect the operands in processor registers:
    /// the start of the function's code, and a side exit to the interpreter.
    pub entries: FxHashMap<Address, [B::Label; 2]>,
    pub cases: FxHashMap<Address, CaseCode<B::Label>>,
    pub branches: Vec<(B::Label, PendingBranch, RegisterState)>,
    /// Branches that are rarely taken. Their code is written last, to keep it out of the hot code.
    pub cold: Vec<(B::Label, PendingBranch, RegisterState)>,
    /// The labels of thunk bodies. The code for a `PendingBranch::Unframed` jumps back to one of these.
    pub rejoins: Vec<B::Label>,
    /// Each gate that has been translated, with its offset in the machine code.
    pub opened: FxHashMap<Address, usize>,
    /// How many operations and gates have been translated. `Tier` compares this between translations, to tell
    /// whether the later one covered anything new.
    pub operations: usize,
}

impl<'a, B: Backend> Translator<'a, B> {
    pub fn new(code: &'a Code, globals: &'a Globals, hot: &[Address]) -> Self {
        let mut out = B::default();
        let mut label = || out.new_label();
        let shared = Shared {
            leave: label(),
            out_of_fuel: label(),
            return_partial: label(),
            remember_target: label(),
            remember_node: label(),
            enter_node: label(),
        };
        let is_entry = |at: &&Address| {
            !code.is_descriptor(**at) && matches!(code.decode(**at).0, Op::Entry(..))
        };
        let entries = hot
            .iter()
            .filter(is_entry)
            .map(|at| (*at, [label(), label()]))
            .collect();
        Self {
            out,
            code,
            globals,
            last_uses: LastUses::default(),
            shared,
            entries,
            cases: FxHashMap::default(),
            branches: Vec::new(),
            cold: Vec::new(),
            rejoins: Vec::new(),
            opened: FxHashMap::default(),
            operations: 0,
        }
    }
}
