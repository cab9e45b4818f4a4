//! From linked operations to machine code, for any [`Backend`].
//!
//! Native code does exactly what the interpreter does, on the same heap and stack, and counts the
//! same steps. Whatever it has no code for, it *leaves* to the interpreter: it stores the live
//! registers in their cells, and returns the address of the operation. So it is never patched.
//!
//! It keeps the interpreter's invariants with fewer checks. Fuel is checked at each step, but the
//! heap and the stack only at the end of a path that has made them grow.

use std::mem::offset_of;

use rustc_hash::FxHashMap;

use super::backend::{Backend, Register, Source, Test, Word};
use super::registers::{LastUses, State};
use crate::machine::code::Code;
use crate::machine::globals::Globals;
use crate::machine::layout::{Address, Cell, Ref, THUNK_WORDS, frame, header};
use crate::machine::ops::{Case, Grab, Op, Resume};

const SCRATCH: Register = Register::SCRATCH;
const NODE: Register = Register::NODE;
/// While a value is being returned, the thunk that it updates.
pub const TARGET: Register = Register(1);

/// Code that is written after the path that branches to it.
pub enum Branch {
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
    pub enter_node: L,
}

/// What a `Resume` must know to come back to a `Case`.
#[derive(Clone, Copy)]
struct CaseCode<L> {
    start: L,
    first_arm: L,
    state: State,
}

pub struct Translator<'a, B: Backend> {
    pub out: B,
    pub code: &'a Code,
    pub globals: &'a Globals,
    pub last_uses: LastUses,
    pub shared: Shared<B::Label>,
    /// For each hot `Entry`: its code with the operands in registers, and its way out from there.
    pub entries: FxHashMap<Address, [B::Label; 2]>,
    cases: FxHashMap<Address, CaseCode<B::Label>>,
    branches: Vec<(B::Label, Branch, State)>,
    /// Branches that are hardly ever taken, and so go after everything else.
    cold: Vec<(B::Label, Branch, State)>,
    /// Labels that a cold branch comes back to.
    pub rejoins: Vec<B::Label>,
    /// Each gate that has been translated, with its offset in the machine code.
    pub opened: FxHashMap<Address, usize>,
    /// A measure of the work done.
    pub operations: usize,
}

pub struct Translation {
    pub bytes: Vec<u8>,
    pub opened: FxHashMap<Address, usize>,
    pub operations: usize,
}

/// Translates the `hot` gates, which are in the order they were linked, and all that they lead to
/// short of another gate. Stops early at about `max_bytes`.
pub fn translate<B: Backend>(
    code: &Code,
    globals: &Globals,
    hot: &[Address],
    max_bytes: usize,
) -> Option<Translation> {
    let mut out = B::default();
    let mut label = || out.new_label();
    let shared = Shared {
        leave: label(),
        out_of_fuel: label(),
        return_partial: label(),
        remember_target: label(),
        enter_node: label(),
    };
    let is_entry =
        |at: &&Address| !code.is_descriptor(**at) && matches!(code.decode(**at).0, Op::Entry(..));
    let entries = hot
        .iter()
        .filter(is_entry)
        .map(|at| (*at, [label(), label()]))
        .collect();
    let mut translator = Translator {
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
    };
    translator.write_shared();
    for &gate in hot {
        if translator.out.offset() > max_bytes {
            return None;
        }
        translator.write_gate(gate);
        translator.write_branches();
    }
    translator.branches = std::mem::take(&mut translator.cold);
    translator.write_branches();
    let Translator {
        out,
        opened,
        operations,
        ..
    } = translator;
    Some(Translation {
        bytes: out.finish()?,
        opened,
        operations,
    })
}

impl<B: Backend> Translator<'_, B> {
    /// A label for a branch, which will be written later.
    pub(super) fn later(&mut self, branch: Branch, state: State) -> B::Label {
        let label = self.out.new_label();
        let list = if let Branch::Leave(_) = branch {
            &mut self.cold
        } else {
            &mut self.branches
        };
        list.push((label, branch, state));
        label
    }

    fn write_branches(&mut self) {
        while let Some((label, branch, state)) = self.branches.pop() {
            self.out.place(label);
            match branch {
                Branch::Path(at) => {
                    self.look_ahead(at);
                    self.write_path(at, state);
                }
                Branch::OtherArms(at) => self.write_other_arms(at, state),
                Branch::Arm(at, nth) => self.write_arm(at, nth, state),
                Branch::Leave(at) => self.leave_at(at, state),
                Branch::Allocate(at) => self.allocate_and_return(at, state),
                Branch::Unframed(header, rejoin) => {
                    self.write_unframed_thunk(header, self.rejoins[rejoin])
                }
            }
        }
    }

    /// Writes the run of operations from `at`, whose last uses are known.
    pub(super) fn write_path(&mut self, mut at: Address, mut state: State) {
        loop {
            let (operation, next) = self.code.decode(at);
            self.operations += 1;
            match operation {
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
                    self.push_frame(Source::Constant(Ref::NONE.0), frame.resume, row, &mut state);
                }
                Op::Eval(eval, saved) => {
                    let row = self.save(saved, &mut state);
                    self.arrange(NODE, &[eval.thunk], &state);
                    self.push_frame(Source::Register(NODE), next, row, &mut state);
                    self.enter_node(state);
                    return self.write_gate(next);
                }
                Op::Case(case, live) => return self.write_case(at, case, live, state),
                Op::Call(call, arguments) => {
                    self.push(arguments, &mut state);
                    self.arrange(NODE, &[call.function], &state);
                    return self.enter_node(state);
                }
                Op::Jump(jump, operands) => return self.jump(at, jump.target, operands, state),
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
                Op::Resume(..) | Op::Entry(..) | Op::Link(..) | Op::Enter(..) | Op::Halt(..) => {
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
        state: &mut State,
    ) -> u32 {
        let offset = state.free;
        self.out
            .store(Word::Free(offset), Source::Constant(header.0));
        for (&capture, word) in captures.iter().zip(offset + 1..) {
            self.store_cell(Word::Free(word), capture, state);
        }
        (state.free, state.has_allocated) = (offset + words, true);
        offset
    }

    fn push(&mut self, cells: &[Cell], state: &mut State) {
        for &cell in cells {
            self.store_cell(Word::Top(state.top), cell, state);
            state.move_top(1);
        }
    }

    /// Pushes registers, and returns how many words are then above the frame, if that is known.
    fn save(&mut self, registers: &[Cell], state: &mut State) -> Option<u32> {
        let row = state.is_at_frame.then_some(registers.len() as u32);
        self.push(registers, state);
        row
    }

    pub(super) fn push_frame(
        &mut self,
        target: Source,
        resume: Address,
        row: Option<u32>,
        state: &mut State,
    ) {
        let word = |from_base: usize| Word::Top(state.top + (frame::WORDS - from_base) as i32);
        self.out.store(word(frame::TARGET), target);
        self.out
            .store(word(frame::RETURN), Source::Constant(resume.0));
        self.out.push_frame(state.top, row);
        (state.top, state.growth, state.is_at_frame) =
            (0, state.growth + frame::WORDS as i32, true);
    }

    fn grab(&mut self, at: Address, grab: &Grab, next: Address, state: &mut State) {
        let branch = if self.is_linked(grab.otherwise) {
            Branch::Path(grab.otherwise)
        } else {
            Branch::Leave(at)
        };
        let too_few = self.later(
            branch,
            State {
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
    fn settle(&mut self, state: &mut State) {
        self.out.move_top(std::mem::take(&mut state.top));
        self.out.move_free(std::mem::take(&mut state.free));
    }

    /// The state must be settled.
    fn check_limits(&mut self, state: State, if_full: B::Label) {
        if state.has_allocated {
            self.out.branch(Test::HeapIsFull, true, if_full);
        }
        if state.growth > 0 {
            self.out.branch(Test::StackIsFull, true, if_full);
        }
    }

    /// Goes on at the address in the scratch register. If a limit is reached, the interpreter finds
    /// that out for itself there.
    pub(super) fn go_on(&mut self, mut state: State) {
        self.settle(&mut state);
        self.check_limits(state, self.shared.leave);
        self.out.jump_through_gate();
    }

    pub(super) fn enter_node(&mut self, state: State) {
        self.out.load(SCRATCH, Word::Object(NODE, 0));
        self.go_on(state);
    }

    fn leave_at(&mut self, at: Address, mut state: State) {
        let (Op::Case(_, live) | Op::Grab(_, live) | Op::Jump(_, live)) = self.code.decode(at).0
        else {
            unreachable!("nothing else has a branch that may be missing");
        };
        self.spill(live, &state);
        self.settle(&mut state);
        self.leave_for(at);
    }

    /// Leaves in the middle of a path, where there is no node.
    pub(super) fn leave_for(&mut self, at: Address) {
        self.out.copy(NODE, Source::Constant(Ref::NONE.0));
        self.out.copy(SCRATCH, Source::Constant(at.0));
        self.out.jump(self.shared.leave);
    }

    fn jump(&mut self, at: Address, target: Address, operands: &[Cell], mut state: State) {
        let Some(&[entry, way_out]) = self.entries.get(&target) else {
            return self.leave_at(at, state);
        };
        self.arrange(Register(1), operands, &state);
        self.settle(&mut state);
        self.check_limits(state, way_out);
        self.out.jump(entry);
    }

    /// Enters the node, a function, if it has an argument, and otherwise returns it.
    fn return_function(&mut self, mut state: State) {
        if !state.is_at_frame {
            self.settle(&mut state);
            self.out
                .branch(Test::HasArgumentAt(0), true, self.shared.enter_node);
        }
        self.update(state);
    }

    /// Returns the node to the frame on top of the stack.
    pub(super) fn update(&mut self, state: State) {
        self.out.load(TARGET, Word::Frame(frame::TARGET));
        self.redirect(TARGET, NODE);
        self.end_frame(state);
    }

    pub(super) fn redirect(&mut self, thunk: Register, value: Register) {
        self.out.store(
            Word::Object(thunk, 0),
            Source::Constant(header::INDIRECTION.0),
        );
        self.out
            .store(Word::Object(thunk, 1), Source::Register(value));
    }

    /// Goes to where the frame returns, once its [`TARGET`] has been updated.
    fn end_frame(&mut self, mut state: State) {
        self.settle(&mut state);
        self.out
            .branch(Test::IsOld(TARGET), true, self.shared.remember_target);
        self.out.load(SCRATCH, Word::Frame(frame::RETURN));
        self.go_on(State { growth: 0, ..state });
    }

    fn make_return(&mut self, at: Address, header: Address, captures: &[Cell], state: State) {
        if captures.len() >= THUNK_WORDS as usize {
            return self.allocate_and_return(at, state);
        }
        let allocate = self.later(Branch::Allocate(at), state);
        if !state.is_at_frame {
            self.out
                .branch(Test::HasArgumentAt(state.top), true, allocate);
        }
        self.out.branch(
            Test::WordIs(Word::Frame(frame::TARGET), Ref::NONE.0),
            true,
            allocate,
        );
        let first = TARGET.0 + 1;
        self.arrange(Register(first), captures, &state);
        self.out.load(TARGET, Word::Frame(frame::TARGET));
        self.out
            .store(Word::Object(TARGET, 0), Source::Constant(header.0));
        for nth in 0..captures.len() as u8 {
            self.out.store(
                Word::Object(TARGET, 1 + u32::from(nth)),
                Source::Register(Register(first + nth)),
            );
        }
        self.out.copy(NODE, Source::Register(TARGET));
        self.end_frame(state);
    }

    fn allocate_and_return(&mut self, at: Address, mut state: State) {
        let Op::MakeReturn(make, captures) = self.code.decode(at).0 else {
            unreachable!("only that operation branches here");
        };
        let offset = self.allocate(make.header, 1 + captures.len() as u32, captures, &mut state);
        self.out.refer_to_free(NODE, offset);
        self.return_function(state);
    }

    fn write_case(&mut self, at: Address, case: &Case, live: &[Cell], mut state: State) {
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
        let others = self.later(Branch::OtherArms(at), state);
        self.out.branch(
            Test::Equal(SCRATCH, Source::Constant(first.header.0)),
            false,
            others,
        );
        self.out.place(first_arm);
        self.write_arm(at, 0, state);
    }

    fn case_at(&self, at: Address, state: &State) -> (Case, Register) {
        let case = *self.code.operation::<Case>(at).0;
        (
            case,
            state
                .register_of(case.object)
                .expect("a case has its object in a register"),
        )
    }

    fn write_arm(&mut self, at: Address, nth: usize, mut state: State) {
        let (case, object) = self.case_at(at, &state);
        let start = case.arms[nth].code;
        self.look_ahead(start);
        self.load_fields(case.fields, 2, object, start, &mut state);
        self.write_path(start, state);
    }

    /// The object's header is in the scratch register.
    fn write_other_arms(&mut self, at: Address, state: State) {
        let ((case, object), start) = (self.case_at(at, &state), self.cases[&at].start);
        let leave = self.later(Branch::Leave(at), state);
        let is_header = |header: Address| Test::Equal(SCRATCH, Source::Constant(header.0));
        let indirection = self.out.new_label();
        let mut arms = case.linked_arms().iter().enumerate().skip(1);
        let mut test_arms = |translator: &mut Self, count: usize| {
            for (nth, arm) in arms.by_ref().take(count) {
                let label = translator.later(Branch::Arm(at, nth), state);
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

    fn write_fallback(&mut self, at: Address, case: &Case, leave: B::Label, state: State) {
        if case.tries != Case::CLOSED {
            let field = |offset: usize| Word::Code(at + 1 + offset as u32 / 4);
            let patience = field(offset_of!(Case, patience));
            // After another try, the case may have an arm that this code lacks.
            self.out.branch(
                Test::WordIs(field(offset_of!(Case, tries)), case.tries),
                false,
                leave,
            );
            self.out.branch(Test::WordIs(patience, 0), true, leave);
            self.out.decrement(patience);
        }
        self.look_ahead(case.otherwise);
        self.write_path(case.otherwise, state);
    }

    /// The value is the node.
    pub(super) fn write_resume(&mut self, resume: &Resume, saved: &[Cell]) {
        let is_at_frame = resume.is_at_frame != 0;
        self.out
            .pop_frame(is_at_frame.then_some(saved.len() as u32));
        let top = -((saved.len() + frame::WORDS) as i32);
        let places = saved.iter().copied().zip((top..).map(Word::Top));
        let Some(&CaseCode {
            start,
            first_arm,
            state,
        }) = self.cases.get(&resume.next)
        else {
            let mut state = State {
                top,
                growth: top,
                is_at_frame,
                ..State::default()
            };
            state.hold(NODE, resume.to);
            self.look_ahead(resume.next);
            for (cell, word) in places {
                self.define(cell, resume.next, None, &mut state, |out, to| {
                    out.load(to, word)
                });
            }
            return self.write_path(resume.next, state);
        };
        let (case, object) = self.case_at(resume.next, &state);
        self.out.copy(object, Source::Register(NODE));
        for (cell, word) in places {
            let register = state.register_of(cell);
            self.out.load(register.unwrap_or(SCRATCH), word);
            if register.is_none() {
                self.out.store(Word::Cell(cell), Source::Register(SCRATCH));
            }
        }
        self.out.move_top(top - state.top);
        if let Some(first) = case.linked_arms().first() {
            self.out.branch(
                Test::WordIs(Word::Object(object, 0), first.header.0),
                true,
                first_arm,
            );
        }
        self.out.jump(start);
    }
}
