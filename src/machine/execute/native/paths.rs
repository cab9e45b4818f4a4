//! Code generation for the operations of a path, in one pass and for any [`Backend`].
//!
//! Native code does exactly what the interpreter does, on the same heap and stack, and counts the same steps.
//! For example, where `r1` to `r3` are cells that are kept in processor registers:
//!
//! ```text
//! operation                          machine code
//! make r3: header h, capturing r1    store h at free; store r1 at free + 1; r3 = free
//! call r2 with the argument r3       store r3 at top; node = r2; load the node's header;
//!                                    move top and free; check both limits; jump through the header's gate
//! ```
//!
//! Where there is nothing to translate, as at a stub, native code takes a side exit: it spills the live
//! processor registers to their cells, and returns the address of the operation to the interpreter. So
//! machine code never has to be patched.
//!
//! Native code keeps the interpreter's invariants with fewer checks. It checks the fuel at each step, but the
//! limits of the heap and the stack only at the end of a path that has made them grow.

use std::mem::offset_of;

use super::backend::{Backend, Register, Test, Word, WordSource};
use super::translator::{CaseCode, PendingBranch, RegisterState, Translator};
use crate::machine::code::ops::{Case, Grab, Jump, Op, Resume};
use crate::machine::memory::layout::{Address, Cell, Ref, THUNK_WORDS, frame, header};

const SCRATCH: Register = Register::SCRATCH;
const NODE: Register = Register::NODE;
/// While a value is being returned to a frame, this register holds the thunk that the frame updates.
pub const TARGET: Register = Register(1);

impl<B: Backend> Translator<'_, B> {
    /// Queues `branch` to be written later, starting from `state`, and returns the label to jump to.
    pub(super) fn defer(&mut self, branch: PendingBranch, state: RegisterState) -> B::Label {
        let label = self.out.new_label();
        let list = if let PendingBranch::SideExit(_) | PendingBranch::Partial(_) = branch {
            &mut self.cold
        } else {
            &mut self.branches
        };
        list.push((label, branch, state));
        label
    }

    /// Translates the operations from `at` to the end of their path. `find_last_uses` must have been called
    /// for the straight run that starts at `at`.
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

    /// Writes code that fills in a new object of `words` words, and returns the object's offset in words from
    /// the allocation pointer `free`. The pointer itself is moved later.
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

    /// Writes code that pushes the cells `registers`. Returns how many words are then above the top frame, if
    /// that is known at translation time.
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
            PendingBranch::SideExit(at)
        };
        let too_few = self.defer(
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

    /// Writes code that adds the pending offsets in `state` to the stack pointer `top` and the allocation
    /// pointer `free`, and resets those offsets to 0.
    fn settle(&mut self, state: &mut RegisterState) {
        self.out.move_top(std::mem::take(&mut state.top));
        self.out.move_free(std::mem::take(&mut state.free));
    }

    /// Writes a jump to `if_full` for the case that the heap or the stack is past its limit. Each is checked
    /// only if `state` says that it has grown. `settle` must have brought `top` and `free` up to date.
    fn check_limits(&mut self, state: RegisterState, if_full: B::Label) {
        if state.has_allocated {
            self.out.branch(Test::HeapIsFull, true, if_full);
        }
        if state.growth > 0 {
            self.out.branch(Test::StackIsFull, true, if_full);
        }
    }

    /// Ends a path by jumping through the gate whose address is in the scratch register. If the heap or the
    /// stack is past its limit, the code returns to the interpreter at that gate, which repeats the check.
    pub(super) fn go_on(&mut self, mut state: RegisterState) {
        self.settle(&mut state);
        self.check_limits(state, self.shared.leave);
        self.out.jump_through_gate();
    }

    pub(super) fn enter_node(&mut self, state: RegisterState) {
        self.out.load(SCRATCH, Word::Object(NODE, 0));
        self.go_on(state);
    }

    /// Writes a side exit to the operation at `at`, which first spills the cells that are live there.
    pub(super) fn write_side_exit(&mut self, at: Address, mut state: RegisterState) {
        match self.code.decode(at).0 {
            Op::Case(_, live) | Op::Grab(_, live) => self.spill(live, &state),
            Op::Arithmetic(operation, live) => {
                self.spill(&[live, &[operation.left, operation.right]].concat(), &state)
            }
            _ => self.spill(&self.jump_at(at).1, &state),
        }
        self.settle(&mut state);
        self.return_to_interpreter(at);
    }

    /// Writes a return to the interpreter at the operation `at`, for which the cells must already be spilled.
    /// No object is being entered in the middle of a path, so the node register is set to `Ref::NONE`.
    pub(super) fn return_to_interpreter(&mut self, at: Address) {
        self.out.copy(NODE, WordSource::Constant(Ref::NONE.0));
        self.out.copy(SCRATCH, WordSource::Constant(at.0));
        self.out.jump(self.shared.leave);
    }

    /// Returns the target and the operands of the `Jump` at `at`. If `at` is a `Pass`, the `Jump` is the next
    /// operation, and the unboxed integers of the `Pass` are appended to the operands.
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
            return self.write_side_exit(at, state);
        };
        self.arrange(Register(1), &operands, &state);
        self.settle(&mut state);
        self.check_limits(state, way_out);
        self.out.jump(entry);
    }

    /// Writes code that enters the function in `NODE` if the stack has an argument for it, and otherwise
    /// returns the function to the top frame.
    fn return_function(&mut self, mut state: RegisterState) {
        if !state.is_at_frame {
            self.settle(&mut state);
            self.out
                .branch(Test::HasArgumentAt(0), true, self.shared.enter_node);
        }
        self.update(state);
    }

    /// Writes code that updates the top frame's thunk with the value in `NODE`, and returns that value to the
    /// frame.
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

    /// Writes the jump to the top frame's return address. The register `target`, which is `NODE` or
    /// [`TARGET`], holds the thunk that has just been updated. If that thunk is old, it is added to the
    /// remembered set.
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
            let allocate = self.defer(PendingBranch::Allocate(at), state);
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
        // Load the thunk to overwrite into the first register that holds no capture. That is usually `NODE`,
        // where the result must end up, which saves a move.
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
        // Bring the allocation pointer `free` up to date before the label `start`. After a thunk is
        // evaluated, the `Resume` jumps back to that label, and it has no pending allocation.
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
        let others = self.defer(PendingBranch::OtherArms(at), state);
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
        self.find_last_uses(start);
        self.load_fields(case.fields, 2, object, start, &mut state);
        self.write_path(start, state);
    }

    /// Writes the rest of the `Case` at `at`, for an object that did not match the first arm. The code
    /// expects the object's header in the scratch register.
    pub(super) fn write_other_arms(&mut self, at: Address, state: RegisterState) {
        let ((case, object), start) = (self.case_at(at, &state), self.cases[&at].start);
        let leave = self.defer(PendingBranch::SideExit(at), state);
        let is_header = |header: Address| Test::Equal(SCRATCH, WordSource::Constant(header.0));
        let indirection = self.out.new_label();
        let mut arms = case.linked_arms().iter().enumerate().skip(1);
        let mut test_arms = |translator: &mut Self, count: usize| {
            for (nth, arm) in arms.by_ref().take(count) {
                let label = translator.defer(PendingBranch::Arm(at, nth), state);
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
            self.find_last_uses(case.if_thunk);
            self.write_path(case.if_thunk, state);
            self.out.place(is_value);
        }
        test_arms(self, usize::MAX);
        // The fallback is the general call, for a value that has no arm. If it has not been taken since the
        // linker last looked at this `Case`, write a side exit instead. Most fallbacks are never taken again
        // once the arms exist, and they make the largest code.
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
            // If `Case::tries` has changed since this translation, the linker has looked at the `Case` again,
            // and may have added an arm that this machine code lacks. So take the side exit.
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
        self.find_last_uses(case.otherwise);
        self.write_path(case.otherwise, state);
    }

    /// Records that the machine code for `gate` starts here, and returns true. Returns false if the gate has
    /// already been translated.
    pub(super) fn open_gate(&mut self, gate: Address) -> bool {
        let is_new = !self.opened.contains_key(&gate);
        if is_new {
            self.out.align();
            self.opened.insert(gate, self.out.offset());
            self.operations += 1;
        }
        is_new
    }

    /// Translates the `Resume` at `gate`, whose code starts with the returned value in `NODE`. The code pops
    /// the frame and reloads the saved cells. If the `Resume` leads back to a `Case` that is already
    /// translated, the code restores the registers as that `Case` expects them, and jumps there.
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
            self.find_last_uses(next);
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
