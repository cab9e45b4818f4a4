//! Which of the processor's registers holds which cell, and the moves that follow from that.
//!
//! A path writes each cell once and never joins another, so registers are handed out in one sweep.
//! A live cell that is in no register is in its own word of the heap, where the interpreter keeps it.

use super::backend::{Backend, REGISTERS, Register, Word, WordSource};
use super::translator::{RegisterState, Translator};
use crate::machine::code::ops::Op;
use crate::machine::memory::layout::{Address, Cell};

impl<B: Backend> Translator<'_, B> {
    /// Finds the last uses on the run from `at`, which goes on past a `Grab` and ends at a `Case`.
    pub(super) fn look_ahead(&mut self, mut at: Address) {
        self.last_uses.run += 1;
        loop {
            let (operation, next) = self.code.decode(at);
            let (cell, list, goes_on) = match operation {
                Op::Make(_, list) | Op::Push(_, list) | Op::Grab(_, list) | Op::Frame(_, list) => {
                    (None, list, true)
                }
                Op::Toll(_, list) | Op::Pass(_, list) => (None, list, true),
                Op::Arithmetic(operation, list) => {
                    self.note_use(operation.left, at);
                    (Some(operation.right), list, true)
                }
                Op::Unpack(unpack, list) => (Some(unpack.closure), list, true),
                Op::Eval(eval, list) => (Some(eval.thunk), list, false),
                Op::Call(call, list) => (Some(call.function), list, false),
                Op::Return(operation, list) => (Some(operation.function), list, false),
                Op::Case(_, list) | Op::Jump(_, list) | Op::MakeReturn(_, list) => {
                    (None, list, false)
                }
                Op::Goto(goto, _) => {
                    at = goto.target;
                    continue;
                }
                Op::Compute(..)
                | Op::Resume(..)
                | Op::Entry(..)
                | Op::Link(..)
                | Op::Enter(..)
                | Op::Halt(..) => {
                    unreachable!("only a jump leads there")
                }
            };
            for &used in list.iter().chain(&cell) {
                self.note_use(used, at);
            }
            if !goes_on {
                return;
            }
            at = next;
        }
    }

    fn note_use(&mut self, cell: Cell, at: Address) {
        let uses = &mut self.last_uses;
        if cell.0 < self.code.registers {
            if uses.by_cell.len() <= cell.index() {
                uses.by_cell.resize(cell.index() + 1, (0, at));
            }
            uses.by_cell[cell.index()] = (uses.run, at);
        }
    }

    /// Whether the operation at `at`, or a later one, reads the cell.
    pub(super) fn is_needed(&self, cell: Cell, at: Address) -> bool {
        let uses = &self.last_uses;
        uses.by_cell
            .get(cell.index())
            .is_some_and(|(run, last)| *run == uses.run && *last >= at)
    }

    /// Gives the cell a register that nothing from `at` on needs, other than `busy`.
    fn assign(
        &self,
        cell: Cell,
        at: Address,
        busy: Option<Register>,
        state: &mut RegisterState,
    ) -> Option<Register> {
        let is_free = |register: &Register| {
            Some(*register) != busy
                && state.holds[usize::from(register.0)].is_none_or(|held| !self.is_needed(held, at))
        };
        // From the last, since the first ones are where a `Jump` finds and puts its operands.
        let register = (0..REGISTERS as u8).rev().map(Register).find(is_free)?;
        state.hold(register, cell);
        Some(register)
    }

    /// Has `write` put a cell's value in a register, if anything from `at` on needs it.
    pub(super) fn define(
        &mut self,
        cell: Cell,
        at: Address,
        busy: Option<Register>,
        state: &mut RegisterState,
        write: impl FnOnce(&mut B, Register),
    ) {
        if !self.is_needed(cell, at) {
            return;
        }
        let register = self.assign(cell, at, busy, state);
        write(&mut self.out, register.unwrap_or(Register::SCRATCH));
        if register.is_none() {
            self.store_register(Word::Cell(cell), cell, Register::SCRATCH);
        }
    }

    /// Stores the value of `cell`, which is in `register`: one word, or two for an integer.
    pub(super) fn store_register(&mut self, to: Word, cell: Cell, register: Register) {
        if self.code.is_integer_register(cell) {
            self.out.store_integer(to, register);
        } else {
            self.out.store(to, WordSource::Register(register));
        }
    }

    fn load_cell(&mut self, to: Register, cell: Cell) {
        if self.code.is_integer_register(cell) {
            self.out.load_integer(to, Word::Cell(cell));
        } else {
            self.out.load(to, Word::Cell(cell));
        }
    }

    /// Loads a row of cells from the fields of the object in a register.
    pub(super) fn load_fields(
        &mut self,
        first: Cell,
        count: u32,
        object: Register,
        at: Address,
        state: &mut RegisterState,
    ) {
        if self.code.is_integer_register(first) {
            return self.define(first, at, None, state, |out, to| {
                out.load_integer(to, Word::Object(object, 1))
            });
        }
        // The last takes the object's place if it can, which is where a loop over a list wants it.
        let holder = state.holds[usize::from(object.0)];
        let is_done_with =
            object != Register::NODE && holder.is_none_or(|cell| !self.is_needed(cell, at));
        let last = first
            .row(count)
            .rfind(|cell| is_done_with && self.is_needed(*cell, at));
        for (cell, word) in first.row(count).zip(1..) {
            let load = |out: &mut B, to: Register| out.load(to, Word::Object(object, word));
            if Some(cell) == last {
                state.hold(object, cell);
                return load(&mut self.out, object);
            }
            self.define(cell, at, Some(object), state, load);
        }
    }

    /// Pops arguments into a row of cells.
    pub(super) fn load_arguments(
        &mut self,
        first: Cell,
        count: u32,
        at: Address,
        state: &mut RegisterState,
    ) {
        for cell in first.row(count) {
            state.move_top(-1);
            let argument = Word::Top(state.top);
            self.define(cell, at, None, state, |out, to| out.load(to, argument));
        }
    }

    /// The cell's value, unless it must be loaded.
    fn at_hand(&self, cell: Cell, state: &RegisterState) -> Option<WordSource> {
        let global = self
            .globals
            .object_in(cell)
            .map(|object| WordSource::Constant(object.0));
        global.or_else(|| state.register_of(cell).map(WordSource::Register))
    }

    /// The register that holds the cell, for which another may have to go to memory.
    pub(super) fn in_register(
        &mut self,
        cell: Cell,
        at: Address,
        state: &mut RegisterState,
    ) -> Register {
        if let Some(register) = state.register_of(cell) {
            return register;
        }
        let register = self.assign(cell, at, None, state).unwrap_or_else(|| {
            if let Some(evicted) = state.holds[0].replace(cell) {
                self.store_register(Word::Cell(evicted), evicted, Register(0));
            }
            Register(0)
        });
        self.out.load(register, Word::Cell(cell));
        register
    }

    pub(super) fn store_cell(&mut self, to: Word, cell: Cell, state: &RegisterState) {
        match self.at_hand(cell, state) {
            // It is stored with the first half.
            _ if self.code.is_second_half(cell) => {}
            Some(WordSource::Register(register)) => self.store_register(to, cell, register),
            Some(constant) => self.out.store(to, constant),
            None => {
                self.load_cell(Register::SCRATCH, cell);
                self.store_register(to, cell, Register::SCRATCH);
            }
        }
    }

    /// Puts cells where the interpreter looks for them.
    pub(super) fn spill(&mut self, cells: &[Cell], state: &RegisterState) {
        for &cell in cells {
            if let Some(register) = state.register_of(cell) {
                self.store_register(Word::Cell(cell), cell, register);
            }
        }
    }

    /// Puts the cells in the registers from `first` on, all at once. The state is then out of date.
    pub(super) fn arrange(&mut self, first: Register, cells: &[Cell], state: &RegisterState) {
        let targets = || (first.0..).map(Register).zip(cells.iter().copied());
        let has_integers = cells
            .iter()
            .any(|cell| self.code.is_integer_register(*cell));
        let copy = |out: &mut B, to: Register, from: Register| match has_integers {
            true => out.copy_integer(to, from),
            false => out.copy(to, WordSource::Register(from)),
        };
        let mut sources: [Option<Register>; REGISTERS] = [None; REGISTERS];
        for (to, cell) in targets() {
            sources[usize::from(to.0)] = state.register_of(cell).filter(|from| *from != to);
        }
        while let Some(waiting) = sources.iter().position(Option::is_some) {
            let is_ready = |to: &usize| {
                sources[*to].is_some() && !sources.contains(&Some(Register(*to as u8)))
            };
            if let Some(to) = (waiting..REGISTERS).find(is_ready) {
                let from = sources[to].take().expect("it is waiting");
                copy(&mut self.out, Register(to as u8), from);
                continue;
            }
            // Only cycles are left. Setting one value aside opens its cycle.
            let aside = Register(waiting as u8);
            copy(&mut self.out, Register::SCRATCH, aside);
            sources = sources.map(|from| {
                from.map(|from| {
                    if from == aside {
                        Register::SCRATCH
                    } else {
                        from
                    }
                })
            });
        }
        for (to, cell) in targets() {
            match self.at_hand(cell, state) {
                Some(WordSource::Register(_)) => {}
                Some(constant) => self.out.copy(to, constant),
                None => self.load_cell(to, cell),
            }
        }
    }
}
