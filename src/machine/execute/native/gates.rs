//! Code generation for each kind of gate, and the main loop of a translation, [`translate`].
//!
//! | gate | what its machine code does before the path that follows |
//! | --- | --- |
//! | a function's descriptor | takes a step, checks the number of arguments, and loads them and the captures |
//! | a thunk's descriptor | takes a step, makes the thunk a black hole under a frame, and loads the captures |
//! | `Entry`, which starts a known function | loads the operands into processor registers, and takes a step |
//! | `Resume` or `Enter`, to which a frame returns | pops the frame |
//!
//! When a gate's code starts, the scratch register holds the gate's own address in the linked code. Gates
//! that only call on the machine, as for input, output and `Compute`, are not translated.

use rustc_hash::FxHashMap;

use super::backend::{Backend, Register, Test, Word, WordSource};
use super::paths::TARGET;
use super::translator::{PendingBranch, RegisterState, Translator};
use crate::machine::code::ops::{Entry, Op};
use crate::machine::code::{Code, Globals, WORDS_PER_STEP};
use crate::machine::memory::descriptor::{Behaviour, Descriptor};
use crate::machine::memory::layout::{Address, Cell, Ref, frame, header};

const SCRATCH: Register = Register::SCRATCH;
const NODE: Register = Register::NODE;

/// Returns a state that forces a check of both the heap's and the stack's limit. It is for shared routines,
/// which cannot know what the path that jumped to them has allocated or pushed.
fn unchecked() -> RegisterState {
    RegisterState {
        has_allocated: true,
        growth: 1,
        ..RegisterState::default()
    }
}

/// Whether `gate` can be translated. It cannot if its first action needs the machine, as input, linking and
/// arithmetic on large integers do.
pub fn is_translatable(code: &Code, gate: Address) -> bool {
    if code.is_descriptor(gate) {
        let descriptor = code.descriptor(gate);
        return match descriptor.behaviour() {
            Behaviour::BlackHole | Behaviour::Print | Behaviour::Read | Behaviour::Input => false,
            Behaviour::Function => !matches!(code.decode(descriptor.body).0, Op::Compute(..)),
            _ => true,
        };
    }
    match code.decode(gate).0 {
        Op::Resume(resume, _) => {
            !matches!(code.decode(resume.next).0, Op::Link(..) | Op::Compute(..))
        }
        operation => matches!(operation, Op::Entry(..) | Op::Enter(..)),
    }
}

pub struct Translation {
    pub bytes: Vec<u8>,
    pub opened: FxHashMap<Address, usize>,
    pub operations: usize,
}

/// Translates the `hot` gates, and all the code that they lead to before the next gate. `hot` must be in the
/// order in which the gates were linked. Returns `None` if the code grows past about `max_bytes`, or cannot
/// be assembled.
pub fn translate<B: Backend>(
    code: &Code,
    globals: &Globals,
    hot: &[Address],
    max_bytes: usize,
) -> Option<Translation> {
    let mut translator = Translator::<B>::new(code, globals, hot);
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
    fn write_shared(&mut self) {
        let shared = self.shared;
        self.out.place(shared.out_of_fuel);
        self.out.return_fuel();
        self.out.place(shared.leave);
        self.out.leave();

        self.out.place(shared.enter_node);
        self.enter_node(unchecked());

        self.out.place(shared.return_partial);
        self.absorb_arguments(header::PARTIAL);

        let is_full = self.out.new_label();
        self.out.place(shared.remember_node);
        self.out.copy(TARGET, WordSource::Register(NODE));
        self.out.place(shared.remember_target);
        self.out.remember(TARGET);
        self.out.branch(Test::RememberedIsFull, true, is_full);
        self.out.load(SCRATCH, Word::Frame(frame::RETURN));
        self.go_on(unchecked());
        self.out.place(is_full);
        self.out.load(SCRATCH, Word::Frame(frame::RETURN));
        self.out.jump(shared.leave);
    }

    fn write_branches(&mut self) {
        while let Some((label, branch, state)) = self.branches.pop() {
            self.out.place(label);
            match branch {
                PendingBranch::Path(at) => {
                    self.find_last_uses(at);
                    self.write_path(at, state);
                }
                PendingBranch::OtherArms(at) => self.write_other_arms(at, state),
                PendingBranch::Arm(at, nth) => self.write_arm(at, nth, state),
                PendingBranch::SideExit(at) => self.write_side_exit(at, state),
                PendingBranch::Allocate(at) => self.allocate_and_return(at, state),
                PendingBranch::Partial(header) => self.write_partial(header),
                PendingBranch::Unframed(header, rejoin) => {
                    self.write_unframed_thunk(header, self.rejoins[rejoin])
                }
            }
        }
    }

    fn write_gate(&mut self, gate: Address) {
        let operation = (!self.code.is_descriptor(gate)).then(|| self.code.decode(gate));
        match operation {
            Some((Op::Resume(..), _)) => self.write_resume(gate),
            _ if !self.open_gate(gate) => {}
            None => self.write_object(gate, self.code.descriptor(gate)),
            Some((Op::Entry(entry, _), body)) => self.write_entry(gate, entry, body),
            _ => {
                self.out.pop_frame(None);
                self.enter_node(RegisterState {
                    top: -(frame::WORDS as i32),
                    ..RegisterState::default()
                });
            }
        }
    }

    fn write_object(&mut self, header: Address, descriptor: &Descriptor) {
        match descriptor.behaviour() {
            Behaviour::Function | Behaviour::Action => self.write_function(header, descriptor),
            Behaviour::Thunk => self.write_thunk(header, descriptor),
            Behaviour::Indirection => self.enter_field(1, RegisterState::default()),
            Behaviour::BackEdge => self.enter_field(2, RegisterState::default()),
            Behaviour::Stuck => self.absorb_arguments(header::STUCK),
            Behaviour::Partial => {
                let mut state = RegisterState::default();
                self.out
                    .branch(Test::HasArgumentAt(0), false, self.shared.return_partial);
                self.out.load(SCRATCH, Word::Object(NODE, 2));
                self.out.store(Word::Top(0), WordSource::Register(SCRATCH));
                state.move_top(1);
                self.enter_field(1, state);
            }
            Behaviour::BlackHole | Behaviour::Print | Behaviour::Read | Behaviour::Input => {
                unreachable!("the machine attends to these")
            }
        }
    }

    fn enter_field(&mut self, word: u32, state: RegisterState) {
        self.out.load(NODE, Word::Object(NODE, word));
        self.enter_node(state);
    }

    /// Writes code that pops all arguments above the top frame, applies the object in `NODE` to them, and
    /// returns the application to that frame. `header` says whether the application is partial or stuck.
    fn absorb_arguments(&mut self, header: Address) {
        let [again, done] = [(); 2].map(|()| self.out.new_label());
        self.out.branch(Test::HasArgumentAt(0), false, done);
        self.out.place(again);
        self.out
            .store(Word::Free(0), WordSource::Constant(header.0));
        self.out.store(Word::Free(1), WordSource::Register(NODE));
        self.out.load(SCRATCH, Word::Top(-1));
        self.out.store(Word::Free(2), WordSource::Register(SCRATCH));
        self.out.refer_to_free(NODE, 0);
        self.out.move_free(3);
        self.out.move_top(-1);
        // A partial application has fewer arguments than its function's arity, so it fits in the headroom. A
        // stuck application can have any number, so its loop must check the heap's limit.
        if header == header::STUCK {
            self.out.copy(SCRATCH, WordSource::Constant(header.0));
            self.out.branch(Test::HeapIsFull, true, self.shared.leave);
        }
        self.out.branch(Test::HasArgumentAt(0), true, again);
        self.out.place(done);
        self.update(RegisterState {
            has_allocated: header != header::STUCK,
            ..RegisterState::default()
        });
    }

    /// Writes code that loads the captures of the closure in `NODE`. Returns the register state in which the
    /// closure's body starts.
    fn unpack_node(&mut self, descriptor: &Descriptor) -> RegisterState {
        let mut state = RegisterState::default();
        self.find_last_uses(descriptor.body);
        state.hold(NODE, Cell::NODE);
        self.load_fields(
            Cell(1),
            descriptor.references,
            NODE,
            descriptor.body,
            &mut state,
        );
        state
    }

    fn write_function(&mut self, header: Address, descriptor: &Descriptor) {
        self.out.take_fuel(self.shared.out_of_fuel);
        if let steps @ 1.. = descriptor.arity / WORDS_PER_STEP {
            self.out.overdraw_fuel(steps);
        }
        if descriptor.arity > 0 {
            let too_few = match self.code.dropped_arguments(descriptor) {
                [] => self.shared.return_partial,
                _ => self.defer(PendingBranch::Partial(header), RegisterState::default()),
            };
            self.out.branch(
                Test::HasArgumentAt(1 - descriptor.arity as i32),
                false,
                too_few,
            );
        }
        let mut state = self.unpack_node(descriptor);
        self.load_arguments(
            Cell(1 + descriptor.references),
            descriptor.arity,
            descriptor.body,
            &mut state,
        );
        self.write_path(descriptor.body, state);
    }

    /// Writes the code for a call with too few arguments to the function with this `header`. Each argument
    /// that the function never uses is overwritten with the function itself, so that the partial application
    /// does not keep that argument alive.
    fn write_partial(&mut self, header: Address) {
        for &nth in self.code.dropped_arguments(self.code.descriptor(header)) {
            self.out.branch(
                Test::HasArgumentAt(-(nth as i32)),
                false,
                self.shared.return_partial,
            );
            self.out
                .store(Word::Top(-1 - nth as i32), WordSource::Register(NODE));
        }
        self.out.jump(self.shared.return_partial);
    }

    /// Writes the code that enters a thunk. The fast path is for the usual case, in which an `Eval` has just
    /// pushed a frame to update this thunk. `write_unframed_thunk` handles the other cases.
    fn write_thunk(&mut self, header: Address, descriptor: &Descriptor) {
        let body = self.out.new_label();
        self.rejoins.push(body);
        let unframed = self.defer(
            PendingBranch::Unframed(header, self.rejoins.len() - 1),
            RegisterState::default(),
        );
        self.out.take_fuel(self.shared.out_of_fuel);
        // If the top frame is to update this thunk, there is no need to test for arguments above the frame. A
        // frame's thunk becomes a black hole before anything is pushed there, and this thunk is not one yet.
        self.out.branch(
            Test::WordIs(Word::Frame(frame::TARGET), WordSource::Register(NODE)),
            false,
            unframed,
        );
        self.out.store(
            Word::Object(NODE, 0),
            WordSource::Constant(header::BLACK_HOLE.0),
        );
        let state = self.unpack_node(descriptor);
        self.out.place(body);
        self.write_path(
            descriptor.body,
            RegisterState {
                is_at_frame: true,
                has_target: true,
                ..state
            },
        );
    }

    /// Writes the code that enters a thunk for which no frame has been pushed, and then jumps to `body`:
    ///
    /// - If there are arguments above the top frame, it pushes a new frame for the thunk.
    /// - If the top frame has no thunk to update, this thunk becomes that frame's.
    /// - Otherwise this thunk will have the same value as the frame's thunk, and becomes an indirection to
    ///   it.
    fn write_unframed_thunk(&mut self, header: Address, body: B::Label) {
        let descriptor = self.code.descriptor(header);
        let [at_frame, own_frame, shares, is_young, restart] =
            [(); 5].map(|()| self.out.new_label());
        self.out.branch(Test::HasArgumentAt(0), false, at_frame);
        self.push_frame(
            WordSource::Register(NODE),
            frame::ENTER,
            None,
            &mut RegisterState::default(),
        );
        self.out.branch(Test::StackIsFull, false, own_frame);
        // The stack or the remembered set is full. The thunk's body has not started, so give back the step of
        // fuel, and let the interpreter enter the thunk again once there is room.
        self.out.place(restart);
        self.out.copy(SCRATCH, WordSource::Constant(header.0));
        self.out.jump(self.shared.out_of_fuel);

        self.out.place(at_frame);
        self.out.branch(
            Test::WordIs(
                Word::Frame(frame::TARGET),
                WordSource::Constant(Ref::NONE.0),
            ),
            false,
            shares,
        );
        self.out
            .store(Word::Frame(frame::TARGET), WordSource::Register(NODE));
        self.out.place(own_frame);
        self.out.store(
            Word::Object(NODE, 0),
            WordSource::Constant(header::BLACK_HOLE.0),
        );
        self.unpack_node(descriptor);
        self.out.jump(body);

        self.out.place(shares);
        self.out.branch(Test::IsOld(NODE), false, is_young);
        self.out.branch(Test::RememberedIsFull, true, restart);
        self.out.remember(NODE);
        self.out.place(is_young);
        self.unpack_node(descriptor);
        self.out.load(SCRATCH, Word::Frame(frame::TARGET));
        self.redirect(NODE, SCRATCH);
        self.out.store(
            Word::Object(SCRATCH, 0),
            WordSource::Constant(header::BLACK_HOLE.0),
        );
        self.out.jump(body);
    }

    /// Translates the `Entry` at `at`, which starts a known function. The code has two entry points. The gate
    /// is for the interpreter, and loads the operands from their cells. The label `in_registers` is for a
    /// `Jump` in native code, which passes the operands in processor registers.
    fn write_entry(&mut self, at: Address, entry: &Entry, body: Address) {
        let ([in_registers, way_out], out_of_fuel) = (self.entries[&at], self.out.new_label());
        let mut state = RegisterState {
            is_at_frame: entry.is_at_frame != 0,
            ..RegisterState::default()
        };
        let integers = (0..entry.integers).map(|nth| self.code.integer_register(nth));
        let operands: Vec<Cell> = Cell(1).row(entry.operands).chain(integers).collect();
        self.arrange(Register(1), &operands, &state);
        self.out.jump(in_registers);
        for (register, &cell) in (1..).zip(&operands) {
            state.hold(Register(register), cell);
        }
        self.out.place(out_of_fuel);
        self.out.return_fuel();
        self.out.place(way_out);
        self.spill(&operands, &state);
        self.return_to_interpreter(at);

        self.out.align();
        self.out.place(in_registers);
        self.out.take_fuel(out_of_fuel);
        self.find_last_uses(body);
        self.write_path(body, state);
    }
}
