//! Tests the back end for this processor against a model, by running random instructions on both.
//!
//! Offsets and constants are chosen near powers of two, because an instruction set changes its encoding at
//! those sizes.
#![allow(unsafe_code)]

use bytemuck::Contiguous;
use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::Processor;
use super::backend::{Backend, Handover, Integer, REGISTERS, Register, Test, Word, WordSource};
use super::pages::Pages;
use crate::machine::code::integers::{Operator, words_of};
use crate::machine::memory::layout::{Address, Cell, Ref, frame};

/// The size in words of each of the test's heap, stack and code. They share one buffer, in that order.
const PART_WORDS: u32 = 1 << 24;
const HEAP: u32 = 0;
const STACK: u32 = PART_WORDS;
const CODE: u32 = 2 * PART_WORDS;
/// A bound, in words, on the offset of any access, and on how far `free` and `top` move from where they
/// start. It keeps every access inside the test's buffer.
const FAR: u32 = PART_WORDS / 8;
/// The words at the start of the code that hold the gate through which the test enters its machine code.
/// Random accesses must not touch them.
const GATE_WORDS: u32 = 4;

/// Returns a random number within 2 of a power of two. The power is at most `limit`, or at most 128.
fn awkward(random: &mut Rng, limit: u32) -> u32 {
    let bits = if random.bool() { 7 } else { limit.ilog2() };
    (1_u32 << random.u32(..=bits)).saturating_add_signed(random.i32(-2..3))
}

/// Writes random instructions with the back end, and tracks the registers and memory that they should
/// produce.
struct Model {
    out: Processor,
    random: Rng,
    registers: [u32; REGISTERS],
    /// The expected value of each word that has been written, by its index in the buffer. All other words are
    /// zero.
    memory: FxHashMap<u32, u32>,
    free: u32,
    top: u32,
    base: u32,
    fuel: i64,
    /// The label of code that ends the run with a failure. Every branch that must not be taken leads here.
    wrong: <Processor as Backend>::Label,
}

impl Model {
    const START: u32 = PART_WORDS / 2;
    /// The machine code ends with `WRONG` in `Register::NODE` if it took a wrong branch, and with `RIGHT` if
    /// it reached its last instruction.
    const WRONG: u32 = 1;
    const RIGHT: u32 = 2;

    fn new(seed: u64) -> Self {
        let mut out = Processor::default();
        let (start, wrong) = (out.new_label(), out.new_label());
        out.jump(start);
        out.place(wrong);
        out.copy(Register::NODE, WordSource::Constant(Self::WRONG));
        out.leave();
        out.place(start);
        (0..REGISTERS as u8).for_each(|nth| out.copy(Register(nth), WordSource::Constant(0)));
        Self {
            out,
            random: Rng::with_seed(seed),
            registers: [0; REGISTERS],
            memory: FxHashMap::default(),
            free: Self::START,
            top: Self::START,
            base: Self::START,
            fuel: 0,
            wrong,
        }
    }

    /// Picks a random register. Most picks are one of the first two, so that instructions often depend on
    /// each other.
    fn register(&mut self) -> Register {
        let count = if self.random.bool() { 2 } else { REGISTERS };
        Register(self.random.u8(..count as u8))
    }

    fn value(&self, source: WordSource) -> u32 {
        match source {
            WordSource::Register(register) => self.registers[usize::from(register.0)],
            WordSource::Constant(value) => value,
        }
    }

    fn source(&mut self) -> WordSource {
        if self.random.bool() {
            WordSource::Register(self.register())
        } else {
            WordSource::Constant(awkward(&mut self.random, u32::MAX))
        }
    }

    /// Picks three adjacent words of memory at random, in ascending or descending order.
    fn neighbours(&mut self) -> [Word; 3] {
        let (kind, object) = (self.random.u8(..6), self.register());
        let (distance, sign) = (
            awkward(&mut self.random, FAR),
            self.random.i32(0..2) * 2 - 1,
        );
        let order = if self.random.bool() {
            [0, 1, 2]
        } else {
            [2, 1, 0]
        };
        order.map(|nth| match kind {
            0 => Word::Cell(Cell(distance + nth)),
            1 => Word::Free(distance + nth),
            2 => Word::Top(sign * (distance + nth) as i32),
            3 => Word::Frame((distance + nth) as usize),
            4 => Word::Code(Address(GATE_WORDS + distance + nth)),
            _ => Word::Object(object, distance + nth),
        })
    }

    /// Returns the index of `word` in the test's buffer. Returns `None` for a field of an object, if the
    /// value in the object's register is too large to be a reference into the heap.
    fn place_of(&self, word: Word) -> Option<u32> {
        Some(match word {
            Word::Cell(cell) => HEAP + cell.0,
            Word::Object(object, nth) => {
                let object = self.value(WordSource::Register(object));
                (object < PART_WORDS - 2 * FAR).then(|| HEAP + object + nth)?
            }
            Word::Free(words) => HEAP + self.free + words,
            Word::Top(words) => (STACK + self.top).strict_add_signed(words),
            Word::Frame(words) => STACK + self.base - words as u32,
            Word::Code(address) => CODE + address.0,
        })
    }

    fn set(&mut self, register: Register, value: u32) {
        self.registers[usize::from(register.0)] = value;
    }

    /// Writes a branch that fails the run unless the result of `test` is `outcome`.
    fn expect(&mut self, test: Test, outcome: bool) {
        if self.random.bool() {
            return self.out.branch(test, !outcome, self.wrong);
        }
        let right = self.out.new_label();
        self.out.branch(test, outcome, right);
        self.out.jump(self.wrong);
        self.out.place(right);
    }

    fn access(&mut self, kind: u8, word: Word) {
        let Some(place) = self.place_of(word) else {
            return;
        };
        let held = self.memory.get(&place).copied().unwrap_or(0);
        let (register, source) = (self.register(), self.source());
        match kind {
            0..3 => {
                self.out.store(word, source);
                self.memory.insert(place, self.value(source));
            }
            3..6 => {
                self.out.load(register, word);
                self.set(register, held);
            }
            6 => {
                self.out.decrement(word);
                self.memory.insert(place, held.wrapping_sub(1));
            }
            7 => self.expect(Test::WordIs(word, source), held == self.value(source)),
            _ => {
                let value = self.near(held);
                self.expect(
                    Test::WordIs(word, WordSource::Constant(value)),
                    held == value,
                );
            }
        }
    }

    /// Returns `value` unchanged half of the time, and otherwise with one random bit flipped.
    fn near(&mut self, value: u32) -> u32 {
        value ^ 1_u32.checked_shl(self.random.u32(..64)).unwrap_or(0)
    }

    fn add_instructions(&mut self) {
        let (register, source) = (self.register(), self.source());
        let words = awkward(&mut self.random, FAR / 4);
        let homeward = words as i32 * if self.top > Self::START { -1 } else { 1 };
        match self.random.u8(..17) {
            0 => {
                self.out.copy(register, source);
                self.set(register, self.value(source));
            }
            1 => {
                self.out.refer_to_free(register, words);
                self.set(register, self.free + words);
            }
            2 if self.free + words < Self::START + FAR => {
                self.out.move_free(words);
                self.free += words;
            }
            3 => {
                self.out.move_top(homeward);
                self.top = self.top.strict_add_signed(homeward);
            }
            4 => {
                self.out.overdraw_fuel(words);
                self.fuel -= i64::from(words);
            }
            5 => {
                let held = self.value(WordSource::Register(register));
                let other = [source, WordSource::Constant(self.near(held))][self.random.usize(..2)];
                self.expect(Test::Equal(register, other), held == self.value(other));
            }
            6 => self.expect(
                Test::HasArgumentAt(homeward),
                self.top.strict_add_signed(homeward) > self.base,
            ),
            7 => self.push_and_pop_frame(words),
            8..11 => self.add_arithmetic(),
            _ => {
                let words = self.neighbours();
                for _ in 0..2 {
                    let kind = self.random.u8(..9);
                    words.into_iter().for_each(|word| self.access(kind, word));
                }
            }
        }
    }

    /// Returns an operand that holds `value`: at random a constant, the two words at `cell`, or `register`.
    /// It always writes `value` to those two words.
    fn integer(&mut self, value: i64, register: Register, cell: Cell) -> Integer {
        for (cell, word) in cell.row(2).zip(words_of(value)) {
            self.out.store(Word::Cell(cell), WordSource::Constant(word));
            self.memory.insert(cell.0, word);
        }
        match (self.random.u8(..3), i32::try_from(value)) {
            (0, Ok(constant)) => Integer::Constant(constant),
            (1, _) => Integer::Cell(cell),
            _ => {
                self.out.load_integer(Register::SCRATCH, Word::Cell(cell));
                self.out.copy_integer(register, Register::SCRATCH);
                Integer::Register(register)
            }
        }
    }

    /// Writes one random arithmetic instruction, and a check of its result. Only the two registers for the
    /// operands are restored afterwards, so the test fails if the instruction overwrites any other.
    fn add_arithmetic(&mut self) {
        let operator = Operator::from_integer(self.random.u32(..=Operator::MAX_VALUE)).unwrap();
        let [left, right] = [(); 2].map(|()| {
            let power = self.random.choice([0, 0, 1, 3, 6, 31, 32, 62, 63]).unwrap();
            let value = (1_i64 << power).wrapping_add(self.random.i64(-2..3));
            if self.random.bool() {
                value
            } else {
                value.wrapping_neg()
            }
        });
        let first = self.random.u8(..REGISTERS as u8);
        let registers = [
            first,
            (first + self.random.u8(1..REGISTERS as u8)) % REGISTERS as u8,
        ]
        .map(Register);
        let cell = Cell(awkward(&mut self.random, FAR));
        let operands = [
            self.integer(left, registers[0], cell),
            self.integer(right, registers[1], cell + 2),
        ];
        let (expected, failed) = (operator.apply(left, right), self.out.new_label());
        let is_test = operator as u32 >= Operator::FailIfEqual as u32;
        let if_failed = match expected {
            None => Some(failed),
            Some(_) => (is_test || self.random.bool()).then_some(self.wrong),
        };
        self.out.arithmetic(operator, operands, if_failed);
        match expected {
            None => self.out.jump(self.wrong),
            Some(_) if is_test => {}
            Some(result) => {
                self.out.store_integer(Word::Cell(cell), Register::SCRATCH);
                for (cell, word) in cell.row(2).zip(words_of(result)) {
                    self.memory.insert(cell.0, word);
                    self.expect(
                        Test::WordIs(Word::Cell(cell), WordSource::Constant(word)),
                        true,
                    );
                }
            }
        }
        self.out.place(failed);
        for register in registers {
            self.out.copy(
                register,
                WordSource::Constant(self.value(WordSource::Register(register))),
            );
        }
    }

    fn push_and_pop_frame(&mut self, row: u32) {
        let words = (self.base + row) as i32 - self.top as i32;
        let [pushed, popped] = [(); 2].map(|()| self.random.bool().then_some(row));
        self.out.push_frame(words, pushed);
        self.memory.insert(STACK + self.base + row, 4 * row);
        self.top = self.base + row + frame::WORDS as u32;
        self.out.pop_frame(popped);
    }

    /// Runs the machine code, compares the resulting registers and memory with the model, and returns the
    /// length of the code in bytes.
    fn check(mut self) -> usize {
        for nth in 0..REGISTERS as u8 {
            let source = WordSource::Register(Register(nth));
            self.out.store(Word::Cell(Cell(nth.into())), source);
            self.memory.insert(nth.into(), self.value(source));
        }
        self.out
            .copy(Register::NODE, WordSource::Constant(Self::RIGHT));
        self.out.leave();
        let pages = Pages::new(&self.out.finish().unwrap()).unwrap();
        let mut memory = vec![0_u32; 3 * PART_WORDS as usize];
        memory[CODE as usize + 2..][..2]
            .copy_from_slice(&bytemuck::cast::<u64, [u32; 2]>(pages.address(0)));
        let start = memory.as_mut_ptr();
        let at = |place: u32| start.wrapping_add(place as usize);
        let mut handover = Handover {
            next: Address(0),
            node: Ref::NONE,
            top: at(STACK + Self::START),
            base: at(STACK + Self::START),
            free: Self::START as usize,
            fuel: 0,
            remembered: std::ptr::null_mut(),
            remembered_limit: std::ptr::null_mut(),
            code: at(CODE),
            heap: at(HEAP),
            heap_limit: 0,
            stack_limit: at(STACK),
            old_start: Ref::NONE,
        };
        // SAFETY: the gate at address 0 leads to the code in `pages`, and the model generated only accesses
        // that stay within `memory`.
        unsafe { Processor::call(&mut handover) };
        assert_eq!(
            (
                handover.node.0,
                handover.free as u32,
                handover.fuel,
                handover.top,
                handover.base
            ),
            (
                Self::RIGHT,
                self.free,
                self.fuel,
                at(STACK + self.top),
                at(STACK + self.base)
            )
        );
        for (place, value) in self.memory {
            assert_eq!(memory[place as usize], value, "word {place}");
        }
        pages.bytes()
    }
}

#[test]
fn instructions_do_what_they_are_asked_at_any_distance() {
    for seed in 0..40 {
        let mut model = Model::new(seed);
        (0..1000).for_each(|_| model.add_instructions());
        model.check();
    }
}

/// A conditional branch on AArch64 has a range of one megabyte, so the back end must insert jumps for longer
/// ones.
#[test]
fn branches_reach_across_megabytes_of_code() {
    let mut model = Model::new(0);
    let always = Test::Equal(Register::NODE, WordSource::Register(Register::NODE));
    // Each detour is a pair of labels. The code branches far forward to `ahead`, which is placed after all
    // other code, and from there far backward to `back`.
    let mut detours = Vec::new();
    while model.out.offset() < 5 << 20 {
        model.add_instructions();
        if model.random.u8(..8) == 0 {
            let [ahead, back] = [(); 2].map(|()| model.out.new_label());
            model.out.branch(always, true, ahead);
            model.out.jump(model.wrong);
            model.out.place(back);
            detours.push((ahead, back));
        }
    }
    let end = model.out.new_label();
    model.out.jump(end);
    for (ahead, back) in detours {
        model.out.place(ahead);
        model.out.return_fuel();
        model.fuel += 1;
        model.out.branch(always, true, back);
        model.out.jump(model.wrong);
    }
    model.out.place(end);
    assert!(model.check() > 5 << 20);
}
