//! What a translation keeps track of.

use rustc_hash::FxHashMap;

use super::backend::{Backend, REGISTERS, Register};
use crate::machine::code::ops::Op;
use crate::machine::code::{Code, Globals};
use crate::machine::memory::layout::{Address, Cell};

/// What is known at one point of native code.
#[derive(Clone, Copy, Default)]
pub struct RegisterState {
    pub holds: [Option<Cell>; REGISTERS],
    /// How far `top` and `free` have yet to be moved. They are moved once, at the end of a path.
    pub top: i32,
    pub free: u32,
    /// How many words the stack has grown by since its limit was checked.
    pub growth: i32,
    pub has_allocated: bool,
    /// Whether the stack is known to have no arguments.
    pub is_at_frame: bool,
    /// Whether the frame on top is known to have a thunk to update.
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

/// Where each register cell is last read, on one straight run of operations.
#[derive(Default)]
pub struct LastUses {
    /// By cell: the number of the run, and the operation.
    pub by_cell: Vec<(u32, Address)>,
    pub run: u32,
}

/// Code that is written after the path that branches to it.
pub enum PendingBranch {
    /// The operations from this address.
    Path(Address),
    /// The rest of the `Case` at this address, once its first arm has not matched.
    OtherArms(Address),
    /// This arm of the `Case` at this address.
    Arm(Address, usize),
    /// Leaves to the operation at this address, with its list of live registers.
    Leave(Address),
    /// A `MakeReturn` that must allocate.
    Allocate(Address),
    /// A function with this header that has too few arguments, some of which it drops.
    Partial(Address),
    /// A thunk with this header that is entered without a frame of its own.
    Unframed(Address, usize),
}

/// Pieces of code that all paths share.
#[derive(Clone, Copy)]
pub struct Shared<L> {
    pub leave: L,
    pub out_of_fuel: L,
    /// Returns the node, with any arguments as a partial application.
    pub return_partial: L,
    /// Goes on with a return whose [`TARGET`] is old.
    pub remember_target: L,
    /// The same where the node has been written over it.
    pub remember_node: L,
    pub enter_node: L,
}

/// What a `Resume` must know to come back to a `Case`.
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
    /// For each hot `Entry`: its code with the operands in registers, and its way out from there.
    pub entries: FxHashMap<Address, [B::Label; 2]>,
    pub cases: FxHashMap<Address, CaseCode<B::Label>>,
    pub branches: Vec<(B::Label, PendingBranch, RegisterState)>,
    /// Branches that are hardly ever taken, and so go after everything else.
    pub cold: Vec<(B::Label, PendingBranch, RegisterState)>,
    /// Labels that a cold branch comes back to.
    pub rejoins: Vec<B::Label>,
    /// Each gate that has been translated, with its offset in the machine code.
    pub opened: FxHashMap<Address, usize>,
    /// A measure of the work done.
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
