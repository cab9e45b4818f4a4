//! Tests of the translator, mostly with a back end that records the instructions it is given and writes no
//! machine code.
#![allow(unsafe_code)]

use super::backend::{Backend, Handover, Integer, REGISTERS, Register, Test, Word, WordSource};
use super::gates::{is_translatable, translate};
use super::translator::{RegisterState, Translator};
use crate::OptLevel;
use crate::machine::code::WORDS_PER_STEP;
use crate::machine::code::integers::Operator;
use crate::machine::memory::descriptor::Gate;
use crate::machine::memory::layout::{Address, Cell, Registers};
use crate::machine::testing::{compiled, normal_form, started};
use crate::machine::{Engine, Machine, Settings};

const WALK: &str = r"let walk = \n k.n k (\m.walk m (\z.z k)) in walk (3 10 (\n z s.s n) (\z s.z)) (\a.a) (\a.done)";

/// A back end that records the copies between registers, and one letter for each instruction that the tests
/// check: `a` allocates, `f` takes fuel, `t` is one step of a toll, `h` checks the heap's limit, `j` jumps to
/// a label, and `g` jumps through a gate.
#[derive(Default)]
struct Recorder {
    letters: Vec<u8>,
    copies: Vec<(Register, WordSource)>,
}

impl Backend for Recorder {
    type Label = ();

    unsafe fn call(_: &mut Handover) {
        unreachable!("a recording is not run")
    }
    fn leave(&mut self) {}
    fn new_label(&mut self) {}
    fn place(&mut self, (): ()) {}
    fn align(&mut self) {}
    fn offset(&self) -> usize {
        self.letters.len()
    }
    fn finish(self) -> Option<Vec<u8>> {
        Some(self.letters)
    }
    fn copy(&mut self, to: Register, from: WordSource) {
        self.copies.push((to, from));
    }
    fn load(&mut self, _: Register, _: Word) {}
    fn store(&mut self, _: Word, _: WordSource) {}
    fn copy_integer(&mut self, _: Register, _: Register) {}
    fn load_integer(&mut self, _: Register, _: Word) {}
    fn store_integer(&mut self, _: Word, _: Register) {}
    fn arithmetic(&mut self, _: Operator, _: [Integer; 2], _: Option<()>) {}
    fn decrement(&mut self, _: Word) {}
    fn refer_to_free(&mut self, _: Register, _: u32) {}
    fn move_free(&mut self, words: u32) {
        self.letters.extend((words > 0).then_some(b'a'));
    }
    fn move_top(&mut self, _: i32) {}
    fn push_frame(&mut self, _: i32, _: Option<u32>) {}
    fn pop_frame(&mut self, _: Option<u32>) {}
    fn remember(&mut self, _: Register) {}
    fn take_fuel(&mut self, (): ()) {
        self.letters.push(b'f');
    }
    fn return_fuel(&mut self) {}
    fn overdraw_fuel(&mut self, steps: u32) {
        self.letters.extend((0..steps).map(|_| b't'));
    }
    fn branch(&mut self, test: Test, _: bool, (): ()) {
        self.letters
            .extend(matches!(test, Test::HeapIsFull).then_some(b'h'));
    }
    fn jump(&mut self, (): ()) {
        self.letters.push(b'j');
    }
    fn jump_through_gate(&mut self) {
        self.letters.push(b'g');
    }
}

fn gates(machine: &Machine) -> Vec<Address> {
    let code = &machine.linker.code;
    code.gates
        .iter()
        .copied()
        .filter(|gate| is_translatable(code, *gate))
        .collect()
}

/// Runs the program `source`, translates all the code that was linked for it, and returns the letters that
/// [`Recorder`] recorded. Returns `None` if the translation grows past `max_bytes`.
fn recording(source: &str, max_bytes: usize) -> Option<String> {
    let program = compiled(source, OptLevel::O1);
    let mut machine = started(&program, Settings::default());
    normal_form(&mut machine).unwrap();
    let (linker, hot) = (&machine.linker, gates(&machine));
    let translation = translate::<Recorder>(&linker.code, &linker.globals, &hot, max_bytes)?;
    assert!(hot.iter().all(|gate| translation.opened.contains_key(gate)));
    String::from_utf8(translation.bytes).ok()
}

#[test]
fn code_that_has_allocated_checks_the_heap_before_it_goes_through_a_gate() {
    let letters = recording(WALK, usize::MAX).unwrap();
    assert!(
        letters.contains("ahg") && !letters.contains("ag"),
        "{letters}"
    );
}

#[test]
fn only_a_heavy_block_takes_a_toll() {
    let call = |arguments: u32| format!(r"\f x.f{}", " x".repeat(arguments as usize));
    let tolls = |source: &str| recording(source, usize::MAX).unwrap().matches('t').count();
    // Pushing an argument takes two words of bytecode, so each argument adds 2 to the block's weight.
    assert_eq!(
        [
            tolls(&call(WORDS_PER_STEP / 2 - 8)),
            tolls(&call(3 * WORDS_PER_STEP))
        ],
        [0, 6]
    );
}

#[test]
fn a_translation_that_outgrows_its_room_is_given_up() {
    assert_eq!(recording(WALK, 10), None);
}

#[test]
fn operands_reach_their_registers_from_any_others() {
    let program = compiled(WALK, OptLevel::O1);
    let linker = &started(&program, Settings::default()).linker;
    let mut random = fastrand::Rng::with_seed(0);
    for _ in 0..2000 {
        let mut before: [u32; REGISTERS] = std::array::from_fn(|nth| nth as u32);
        random.shuffle(&mut before);
        let state = RegisterState {
            holds: before.map(|cell| Some(Cell(cell))),
            ..RegisterState::default()
        };
        let wanted: Vec<u32> = (0..random.usize(1..REGISTERS))
            .map(|_| random.u32(..REGISTERS as u32))
            .collect();
        let mut translator = Translator::<Recorder>::new(&linker.code, &linker.globals, &[]);
        translator.arrange(Register(1), bytemuck::cast_slice(&wanted), &state);
        let mut registers = [&before[..], &[u32::MAX]].concat();
        for (to, from) in translator.out.copies {
            let WordSource::Register(from) = from else {
                panic!("no operand is a global")
            };
            registers[usize::from(to.0)] = registers[usize::from(from.0)];
        }
        assert_eq!(registers[1..=wanted.len()], wanted);
    }
}

#[test]
fn native_code_is_not_entered_with_a_full_stack() {
    let program = compiled(WALK, OptLevel::O1);
    let engine = Some(Engine::Native);
    let mut machine = started(
        &program,
        Settings {
            engine,
            ..Settings::default()
        },
    );
    normal_form(&mut machine).unwrap();
    let is_open = |gate: &Address| machine.linker.code.heat(*gate) == Gate::NATIVE;
    let before = Registers {
        next: gates(&machine).into_iter().rfind(is_open).unwrap(),
        top: machine.stack.limit() + 1,
        fuel: 100,
        ..Registers::default()
    };
    let Machine {
        native,
        linker,
        heap,
        stack,
        ..
    } = &mut machine;
    // SAFETY: the gate has native code. The stack is past its limit, so none of that code runs, which is what
    // this test checks.
    let after = unsafe { native.run(&mut linker.code, heap, stack, before) };
    assert_eq!(
        (after.next, after.top, after.fuel),
        (before.next, before.top, 100)
    );
}
