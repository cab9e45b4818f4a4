//! From the operations of a path to machine code, for any [`Backend`].
//!
//! Native code does exactly what the interpreter does, on the same heap and stack, and counts the
//! same steps. Whatever it has no code for, it *leaves* to the interpreter: it stores the live
//! registers in their cells, and returns the address of the operation. So it is never patched.
//!
//! It keeps the interpreter's invariants with fewer checks. Fuel is checked at each step, but the
//! heap and the stack only at the end of a path that has made them grow.

use std::mem::offset_of;

use super::backend::{Backend, Register, Test, Word, WordSource};
use super::translator::{CaseCode, PendingBranch, RegisterState, Translator};
use crate::machine::code::ops::{Case, Grab, Jump, Op, Resume};
use crate::machine::memory::layout::{Address, Cell, Ref, THUNK_WORDS, frame, header};

const SCRATCH: Register = Register::SCRATCH;
const NODE: Register = Register::NODE;
/// While a value is being returned, the thunk that it updates.
pub const TARGET: Register = Register(1);

impl<B: Backend> Translator<'_, B> {
    /// A label for a branch, which will be written later.
    pub(super) fn later(&mut self, branch: PendingBranch, state: RegisterState) -> B::Label {
        let label = self.out.new_label();
        let list = if let PendingBranch::Leave(_) | PendingBranch::Partial(_) = branch {
            &mut self.cold
        } else {
            &mut self.branches
        };
        list.push((label, branch, state));
        label
    }

    /// Writes the run of operations from `at`, whose last uses are known.
    pub(super) fn write_path(&mut self, mut at: Address, mut state: RegisterState) {
        loop {
            let (operation, next) = self.code.decode(at);
            self.operations += 1;
            match operation {
                Op::Toll(toll, _) => self.out.overdraw_fuel(toll.steps),
                Op::Make(make, captures) => {
                    let offset = self.allocate(make.header, make.words, captures, &mut state);
                    self.define(make.to, next, None, &mut state, |out, to| {
                        out.refer_to_free(to, offset)
                    });
                }
                Op::Unpack(unpack, _) => {
                    let closure = self.in_register(unpack.closure, at, &mut state);
                    self.load_fields(unpack.to, unpack.count, closure, next, &mut state);
                }
                Op::Push(_, arguments) => self.push(arguments, &mut state),
                Op::Grab(grab, _) => self.grab(at, grab, next, &mut state),
                Op::Frame(frame, saved) => {
                    let row = self.save(saved, &mut state);
                    self.push_frame(
                        WordSource::Constant(Ref::NONE.0),
                        frame.resume,
                        row,
                        &mut state,
                    );
                }
                Op::Eval(eval, saved) => {
                    let row = self.save(saved, &mut state);
                    self.arrange(NODE, &[eval.thunk], &state);
                    self.push_frame(WordSource::Register(NODE), next, row, &mut state);
                    self.enter_node(state);
                    return self.write_resume(next);
                }
                Op::Case(case, live) => return self.write_case(at, case, live, state),
                Op::Call(call, arguments) => {
                    self.push(arguments, &mut state);
                    self.arrange(NODE, &[call.function], &state);
                    return self.enter_node(state);
                }
                Op::Jump(..) | Op::Pass(..) => return self.jump(at, state),
                Op::Arithmetic(operation, _) => {
                    self.write_arithmetic(at, operation, next, &mut state)
                }
                Op::Return(operation, _) => {
                    self.arrange(NODE, &[operation.function], &state);
                    return self.return_function(state);
                }
                Op::MakeReturn(make, captures) => {
                    return self.make_return(at, make.header, captures, state);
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
            }
            at = next;
        }
    }

    pub(super) fn is_linked(&self, at: Address) -> bool {
        !matches!(self.code.decode(at).0, Op::Link(..))
    }

    /// Fills a new object, and returns how far past `free` it is.
    fn allocate(
        &mut self,
        header: Address,
        words: u32,
        captures: &[Cell],
        state: &mut RegisterState,
    ) -> u32 {
        let offset = state.free;
        self.out
            .store(Word::Free(offset), WordSource::Constant(header.0));
        for (&capture, word) in captures.iter().zip(offset + 1..) {
            self.store_cell(Word::Free(word), capture, state);
        }
        (state.free, state.has_allocated) = (offset + words, true);
        offset
    }

    fn push(&mut self, cells: &[Cell], state: &mut RegisterState) {
        for &cell in cells {
            self.store_cell(Word::Top(state.top), cell, state);
            state.move_top(1);
        }
    }

    /// Pushes registers, and returns how many words are then above the frame, if that is known.
    fn save(&mut self, registers: &[Cell], state: &mut RegisterState) -> Option<u32> {
        let row = state.is_at_frame.then_some(registers.len() as u32);
        self.push(registers, state);
        row
    }

    pub(super) fn push_frame(
        &mut self,
        target: WordSource,
        resume: Address,
        row: Option<u32>,
        state: &mut RegisterState,
    ) {
        let word = |from_base: usize| Word::Top(state.top + (frame::WORDS - from_base) as i32);
        self.out.store(word(frame::TARGET), target);
        self.out
            .store(word(frame::RETURN), WordSource::Constant(resume.0));
        self.out.push_frame(state.top, row);
        (state.top, state.growth, state.is_at_frame) =
            (0, state.growth + frame::WORDS as i32, true);
        state.has_target = false;
    }

    fn grab(&mut self, at: Address, grab: &Grab, next: Address, state: &mut RegisterState) {
        let branch = if self.is_linked(grab.otherwise) {
            PendingBranch::Path(grab.otherwise)
        } else {
            PendingBranch::Leave(at)
        };
        let too_few = self.later(
            branch,
            RegisterState {
                is_at_frame: grab.count == 1,
                ..*state
            },
        );
        self.out.branch(
            Test::HasArgumentAt(state.top + 1 - grab.count as i32),
            false,
            too_few,
        );
        self.load_arguments(grab.to, grab.count, next, state);
    }

    /// Moves `top` and `free` to where they belong.
    fn settle(&mut self, state: &mut RegisterState) {
        self.out.move_top(std::mem::take(&mut state.top));
        self.out.move_free(std::mem::take(&mut state.free));
    }

    /// The state must be settled.
    fn check_limits(&mut self, state: RegisterState, if_full: B::Label) {
        if state.has_allocated {
            self.out.branch(Test::HeapIsFull, true, if_full);
        }
        if state.growth > 0 {
            self.out.branch(Test::StackIsFull, true, if_full);
        }
    }

    /// Goes on at the address in the scratch register. If a limit is reached, the interpreter finds
    /// that out for itself there.
    pub(super) fn go_on(&mut self, mut state: RegisterState) {
        self.settle(&mut state);
        self.check_limits(state, self.shared.leave);
        self.out.jump_through_gate();
    }

    pub(super) fn enter_node(&mut self, state: RegisterState) {
        self.out.load(SCRATCH, Word::Object(NODE, 0));
        self.go_on(state);
    }

    pub(super) fn leave_at(&mut self, at: Address, mut state: RegisterState) {
        match self.code.decode(at).0 {
            Op::Case(_, live) | Op::Grab(_, live) => self.spill(live, &state),
            Op::Arithmetic(operation, live) => {
                self.spill(&[live, &[operation.left, operation.right]].concat(), &state)
            }
            _ => self.spill(&self.jump_at(at).1, &state),
        }
        self.settle(&mut state);
        self.leave_for(at);
    }

    /// Leaves in the middle of a path, where there is no node.
    pub(super) fn leave_for(&mut self, at: Address) {
        self.out.copy(NODE, WordSource::Constant(Ref::NONE.0));
        self.out.copy(SCRATCH, WordSource::Constant(at.0));
        self.out.jump(self.shared.leave);
    }

    /// The target of a `Jump`, or of the one after a `Pass`, and its operands. The integers come last.
    fn jump_at(&self, at: Address) -> (Address, Vec<Cell>) {
        let (integers, at) = match self.code.decode(at) {
            (Op::Pass(_, integers), next) => (integers, next),
            _ => (&[][..], at),
        };
        let (jump, references) = self.code.operation::<Jump>(at);
        (jump.target, [references, integers].concat())
    }

    fn jump(&mut self, at: Address, mut state: RegisterState) {
        let (target, operands) = self.jump_at(at);
        let Some(&[entry, way_out]) = self.entries.get(&target) else {
            return self.leave_at(at, state);
        };
        self.arrange(Register(1), &operands, &state);
        self.settle(&mut state);
        self.check_limits(state, way_out);
        self.out.jump(entry);
    }

    /// Enters the node, a function, if it has an argument, and otherwise returns it.
    fn return_function(&mut self, mut state: RegisterState) {
        if !state.is_at_frame {
            self.settle(&mut state);
            self.out
                .branch(Test::HasArgumentAt(0), true, self.shared.enter_node);
        }
        self.update(state);
    }

    /// Returns the node to the frame on top of the stack.
    pub(super) fn update(&mut self, state: RegisterState) {
        self.out.load(TARGET, Word::Frame(frame::TARGET));
        self.redirect(TARGET, NODE);
        self.end_frame(TARGET, state);
    }

    pub(super) fn redirect(&mut self, thunk: Register, value: Register) {
        self.out.store(
            Word::Object(thunk, 0),
            WordSource::Constant(header::INDIRECTION.0),
        );
        self.out
            .store(Word::Object(thunk, 1), WordSource::Register(value));
    }

    /// Goes to where the frame returns, once its target, which is the node or in [`TARGET`], has been updated.
    fn end_frame(&mut self, target: Register, mut state: RegisterState) {
        self.settle(&mut state);
        let if_old = if target == NODE {
            self.shared.remember_node
        } else {
            self.shared.remember_target
        };
        self.out.branch(Test::IsOld(target), true, if_old);
        self.out.load(SCRATCH, Word::Frame(frame::RETURN));
        self.go_on(RegisterState { growth: 0, ..state });
    }

    fn make_return(
        &mut self,
        at: Address,
        header: Address,
        captures: &[Cell],
        state: RegisterState,
    ) {
        if captures.len() >= THUNK_WORDS as usize {
            return self.allocate_and_return(at, state);
        }
        if !(state.is_at_frame && state.has_target) {
            let allocate = self.later(PendingBranch::Allocate(at), state);
            if !state.is_at_frame {
                self.out
                    .branch(Test::HasArgumentAt(state.top), true, allocate);
            }
            let none = WordSource::Constant(Ref::NONE.0);
            self.out.branch(
                Test::WordIs(Word::Frame(frame::TARGET), none),
                true,
                allocate,
            );
        }
        // The target goes straight to the node's register, unless a capture is there.
        let is_spare = |register: &Register| {
            captures
                .iter()
                .all(|cell| state.register_of(*cell) != Some(*register))
        };
        let target = (0..)
            .map(Register)
            .find(is_spare)
            .expect("there are few captures");
        self.out.load(target, Word::Frame(frame::TARGET));
        self.out
            .store(Word::Object(target, 0), WordSource::Constant(header.0));
        for (&capture, word) in captures.iter().zip(1..) {
            self.store_cell(Word::Object(target, word), capture, &state);
        }
        self.out.copy(NODE, WordSource::Register(target));
        self.end_frame(NODE, state);
    }

    pub(super) fn allocate_and_return(&mut self, at: Address, mut state: RegisterState) {
        let Op::MakeReturn(make, captures) = self.code.decode(at).0 else {
            unreachable!("only that operation branches here");
        };
        let offset = self.allocate(make.header, 1 + captures.len() as u32, captures, &mut state);
        self.out.refer_to_free(NODE, offset);
        self.return_function(state);
    }

    fn write_case(&mut self, at: Address, case: &Case, live: &[Cell], mut state: RegisterState) {
        let object = self.in_register(case.object, at, &mut state);
        state.holds = state
            .holds
            .map(|held| held.filter(|cell| live.contains(cell)));
        // A `Resume` comes back here with `free` settled.
        self.out.move_free(std::mem::take(&mut state.free));
        let [start, first_arm] = [(); 2].map(|()| self.out.new_label());
        self.cases.insert(
            at,
            CaseCode {
                start,
                first_arm,
                state,
            },
        );
        self.out.place(start);
        self.out.load(SCRATCH, Word::Object(object, 0));
        let Some(first) = case.linked_arms().first() else {
            return self.write_other_arms(at, state);
        };
        let others = self.later(PendingBranch::OtherArms(at), state);
        self.out.branch(
            Test::Equal(SCRATCH, WordSource::Constant(first.header.0)),
            false,
            others,
        );
        self.out.place(first_arm);
        self.write_arm(at, 0, state);
    }

    fn case_at(&self, at: Address, state: &RegisterState) -> (Case, Register) {
        let case = *self.code.operation::<Case>(at).0;
        (
            case,
            state
                .register_of(case.object)
                .expect("a case has its object in a register"),
        )
    }

    pub(super) fn write_arm(&mut self, at: Address, nth: usize, mut state: RegisterState) {
        let (case, object) = self.case_at(at, &state);
        let start = case.arms[nth].code;
        self.look_ahead(start);
        self.load_fields(case.fields, 2, object, start, &mut state);
        self.write_path(start, state);
    }

    /// The object's header is in the scratch register.
    pub(super) fn write_other_arms(&mut self, at: Address, state: RegisterState) {
        let ((case, object), start) = (self.case_at(at, &state), self.cases[&at].start);
        let leave = self.later(PendingBranch::Leave(at), state);
        let is_header = |header: Address| Test::Equal(SCRATCH, WordSource::Constant(header.0));
        let indirection = self.out.new_label();
        let mut arms = case.linked_arms().iter().enumerate().skip(1);
        let mut test_arms = |translator: &mut Self, count: usize| {
            for (nth, arm) in arms.by_ref().take(count) {
                let label = translator.later(PendingBranch::Arm(at, nth), state);
                translator.out.branch(is_header(arm.header), true, label);
            }
        };
        test_arms(self, 1);
        self.out
            .branch(is_header(header::INDIRECTION), true, indirection);
        if case.if_thunk == Address::NONE {
            self.out.branch(Test::IsThunk(SCRATCH), true, leave);
        } else {
            let is_value = self.out.new_label();
            self.out.branch(Test::IsThunk(SCRATCH), false, is_value);
            self.look_ahead(case.if_thunk);
            self.write_path(case.if_thunk, state);
            self.out.place(is_value);
        }
        test_arms(self, usize::MAX);
        // Most fallbacks are never taken again once the arms exist, and they are the bulkiest code.
        let is_idle = case.tries != Case::CLOSED && case.patience == case.full_patience;
        if case.otherwise == Address::NONE || is_idle {
            self.out.jump(leave);
        } else {
            self.write_fallback(at, &case, leave, state);
        }
        self.out.place(indirection);
        self.out.load(object, Word::Object(object, 1));
        self.out.jump(start);
    }

    fn write_fallback(&mut self, at: Address, case: &Case, leave: B::Label, state: RegisterState) {
        if case.tries != Case::CLOSED {
            let field = |offset: usize| Word::Code(at + 1 + offset as u32 / 4);
            let patience = field(offset_of!(Case, patience));
            // After another try, the case may have an arm that this code lacks.
            self.out.branch(
                Test::WordIs(
                    field(offset_of!(Case, tries)),
                    WordSource::Constant(case.tries),
                ),
                false,
                leave,
            );
            self.out
                .branch(Test::WordIs(patience, WordSource::Constant(0)), true, leave);
            self.out.decrement(patience);
        }
        self.look_ahead(case.otherwise);
        self.write_path(case.otherwise, state);
    }

    /// Begins the code behind a gate, unless that has been written.
    pub(super) fn open_gate(&mut self, gate: Address) -> bool {
        let is_new = !self.opened.contains_key(&gate);
        if is_new {
            self.out.align();
            self.opened.insert(gate, self.out.offset());
            self.operations += 1;
        }
        is_new
    }

    /// The value that was returned is the node.
    pub(super) fn write_resume(&mut self, gate: Address) {
        if !self.open_gate(gate) {
            return;
        }
        let (resume, saved) = self.code.operation::<Resume>(gate);
        let is_at_frame = resume.is_at_frame != 0;
        self.out
            .pop_frame(is_at_frame.then_some(saved.len() as u32));
        let top = -((saved.len() + frame::WORDS) as i32);
        let ((boxes, next), code) = (self.unboxings(resume.next), self.code);
        let cells = saved.iter().map(|cell| *boxes.get(cell).unwrap_or(cell));
        let places = cells.zip((top..).map(Word::Top));
        let load = |out: &mut B, cell: Cell, word: Word, to: Register| {
            out.load(to, word);
            if code.is_integer_register(cell) {
                out.load_integer(to, Word::Object(to, 1));
            }
        };
        let Some(&CaseCode {
            start,
            first_arm,
            state,
        }) = self.cases.get(&next)
        else {
            let mut state = RegisterState {
                top,
                growth: top,
                is_at_frame,
                ..RegisterState::default()
            };
            state.hold(NODE, resume.to);
            self.look_ahead(next);
            for (cell, word) in places {
                self.define(cell, next, None, &mut state, |out, to| {
                    load(out, cell, word, to)
                });
            }
            return self.write_path(next, state);
        };
        let (case, object) = self.case_at(next, &state);
        self.out.copy(object, WordSource::Register(NODE));
        for (cell, word) in places {
            let register = state.register_of(cell);
            load(&mut self.out, cell, word, register.unwrap_or(SCRATCH));
            if register.is_none() {
                self.store_register(Word::Cell(cell), cell, SCRATCH);
            }
        }
        self.out.move_top(top - state.top);
        if let Some(first) = case.linked_arms().first() {
            self.out.branch(
                Test::WordIs(
                    Word::Object(object, 0),
                    WordSource::Constant(first.header.0),
                ),
                true,
                first_arm,
            );
        }
        self.out.jump(start);
    }
}
