//! Register allocation: decides which processor register holds which cell, and writes the loads, spills and
//! moves.
//!
//! A path writes each cell once and never joins another path, so a linear scan is enough. The translator
//! first finds the last use of each cell, and then gives each new value a register whose cell is dead:
//!
//! ```text
//! before:     the only two processor registers hold the cells r1 and r2
//! operation:  make the closure r3, capturing r1, which is the last use of r1
//! after:      the two processor registers hold r3 and r2
//! ```
//!
//! A live cell that is in no processor register is in its own word of the heap, where the interpreter keeps
//! it.

use super::backend::{Backend, REGISTERS, Register, Word, WordSource};
use super::translator::{RegisterState, Translator};
use crate::machine::code::ops::Op;
use crate::machine::memory::layout::{Address, Cell};

impl<B: Backend> Translator<'_, B> {
    /// Liveness analysis: records in `self.last_uses` the last operation that reads each cell, in the
    /// straight run of operations from `at`. The run continues past a `Grab` or an `Arithmetic`, though those
    /// can branch, and ends at a `Case` or at the end of the path.
    pub(super) fn find_last_uses(&mut self, mut at: Address) {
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

    /// Whether `cell` is live at `at`: the operation there, or a later one in the same straight run, reads
    /// it.
    pub(super) fn is_needed(&self, cell: Cell, at: Address) -> bool {
        let uses = &self.last_uses;
        uses.by_cell
            .get(cell.index())
            .is_some_and(|(run, last)| *run == uses.run && *last >= at)
    }

    /// Allocates a processor register to `cell`. It picks one, other than `busy`, that is empty or holds a
    /// cell that is dead at `at`. Returns `None` if there is no such register.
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
        // Search from the highest register down, to keep the lowest ones free. A `Jump` passes its operands
        // in those.
        let register = (0..REGISTERS as u8).rev().map(Register).find(is_free)?;
        state.hold(register, cell);
        Some(register)
    }

    /// Gives `cell` a new value: picks a processor register other than `busy`, and calls `write` to emit the
    /// code that computes the value into it. If no register is free, the value is spilled to the cell's word
    /// in memory. If the cell is dead at `at`, no code is written.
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

    /// Stores the value of `cell`, which is in `register`, at `to`. That is one word, or two for an unboxed
    /// integer.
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

    /// Loads the first `count` fields of the object in the register `object` into consecutive cells, from
    /// `first` on. Cells that are dead at `at` are skipped.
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
        // If the object is dead afterwards, its last live field reuses its register. In a loop over a list,
        // the tail then replaces the list cell, and is already in the right register for the next turn.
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

    /// Pops `count` arguments into consecutive cells, from `first` on.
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

    /// Returns the value of `cell` as an operand that needs no load: a constant for a global, or the
    /// processor register that holds the cell. Returns `None` if the value is only in memory.
    fn at_hand(&self, cell: Cell, state: &RegisterState) -> Option<WordSource> {
        let global = self
            .globals
            .object_in(cell)
            .map(|object| WordSource::Constant(object.0));
        global.or_else(|| state.register_of(cell).map(WordSource::Register))
    }

    /// Returns a processor register that holds `cell`, and loads the cell if necessary. If no register is
    /// free, the cell in register 0 is spilled to make room.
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
            // An unboxed integer has two cells, and storing the first has already stored all 64 bits.
            _ if self.code.is_second_half(cell) => {}
            Some(WordSource::Register(register)) => self.store_register(to, cell, register),
            Some(constant) => self.out.store(to, constant),
            None => {
                self.load_cell(Register::SCRATCH, cell);
                self.store_register(to, cell, Register::SCRATCH);
            }
        }
    }

    /// Stores each of `cells` that is in a processor register to its word in memory, where the interpreter
    /// reads it.
    pub(super) fn spill(&mut self, cells: &[Cell], state: &RegisterState) {
        for &cell in cells {
            if let Some(register) = state.register_of(cell) {
                self.store_register(Word::Cell(cell), cell, register);
            }
        }
    }

    /// A parallel move: puts `cells` in consecutive processor registers from `first` on, without overwriting
    /// a value that is still to be moved. `state` does not describe the registers afterwards.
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
            // The remaining moves form cycles, such as a swap. Break one by saving a value in the scratch
            // register.
            let saved = Register(waiting as u8);
            copy(&mut self.out, Register::SCRATCH, saved);
            sources = sources.map(|from| {
                from.map(|from| {
                    if from == saved {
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
