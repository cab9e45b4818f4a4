//! The back end for AArch64.
//!
//! | register | holds |
//! | --- | --- |
//! | `x0` to `x11` | the registers that the translator allocates |
//! | `x12` | the scratch register |
//! | `x13` | the address of the object whose fields were last used |
//! | `x26`, `x14`, `x15` | the start of the heap plus 0, 1 and 2 words, to access an object's first three words by index |
//! | `x16`, `x17` | temporary values |
//! | `x20`, `x21` | `free`, as an index of a heap word and as an address |
//! | `x22`, `x23`, `x24` | `fuel`, `base` and `top` |
//! | `x25` | the start of the linked code |
//! | `x27`, `x28`, `x19` | the limits of the heap and the stack, and the start of the old generation |
//! | `sp` | points at the end of the remembered set and at its limit |
//!
//! Apple's systems and Windows reserve `x18`, and require a valid frame pointer in `x29` at all times, so
//! neither register is used. References and code addresses are written to registers as 32-bit values, which
//! clears the upper half of the register.
//!
//! One instruction can load or store two adjacent words. So each [`Access`] is held back until the next
//! instruction is known, in case the two can be merged.
#![allow(
    clippy::useless_conversion,
    clippy::unnecessary_cast,
    reason = "in what `dynasm!` writes"
)]

mod instructions;
mod labels;

use dynasmrt::{DynasmApi, DynasmLabelApi, dynasm};

use super::backend::{
    Backend, Condition, Handover, Integer, NATIVE, Register, Test, Word, WordSource, bytes,
};
use crate::machine::code::integers::Operator;
use crate::machine::memory::descriptor::FIRST_THUNK;
use crate::machine::memory::layout::frame;
use instructions::{
    Direction, InstructionWriter, PAIR_REACH, SPARE, VALUE, ZERO, a64, add, constant,
};
use labels::{Label, Labels};

const SCRATCH: u8 = Register::SCRATCH.0;
const OBJECT: u8 = 13;
/// `HEAP[n]` is the register that points `n` words past the start of the heap. Indexing it by a reference
/// accesses word `n` of that object in one instruction.
const HEAP: [u8; 3] = [26, 14, 15];
const OLD_START: u8 = 19;
const FREE: u8 = 20;
const FREE_ADDRESS: u8 = 21;
const FUEL: u8 = 22;
const BASE: u8 = 23;
const TOP: u8 = 24;
const CODE: u8 = 25;
const HEAP_LIMIT: u8 = 27;
const STACK_LIMIT: u8 = 28;

/// The base address to which the offset of a load or a store is added.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AddressBase {
    /// The address in the processor register with this number.
    Pointer(u8),
    Object(Register),
}

/// A load or a store of the 32-bit word that is `bytes` bytes past `origin`.
#[derive(Clone, Copy)]
struct Access {
    direction: Direction,
    value: WordSource,
    origin: AddressBase,
    bytes: i32,
}

impl Access {
    fn new(direction: Direction, value: WordSource, word: Word) -> Self {
        let (origin, bytes) = match word {
            Word::Cell(cell) => (AddressBase::Pointer(HEAP[0]), bytes(cell.0)),
            Word::Object(object, nth) => (AddressBase::Object(object), bytes(nth)),
            Word::Free(words) => (AddressBase::Pointer(FREE_ADDRESS), bytes(words)),
            Word::Top(words) => (AddressBase::Pointer(TOP), bytes(words)),
            Word::Frame(words) => (AddressBase::Pointer(BASE), -bytes(words as u32)),
            Word::Code(address) => (AddressBase::Pointer(CODE), bytes(address.0)),
        };
        Self {
            direction,
            value,
            origin,
            bytes,
        }
    }

    fn changes(&self, register: Register) -> bool {
        self.direction == Direction::Load && self.value == WordSource::Register(register)
    }

    /// Whether `self`, followed by `next`, can be merged into one `ldp` or `stp` instruction.
    fn pairs_with(&self, next: &Self) -> bool {
        (self.direction, self.origin) == (next.direction, next.origin)
            && self.bytes.abs_diff(next.bytes) == 4
            && PAIR_REACH.contains(&self.bytes.min(next.bytes))
            && !matches!(next.origin, AddressBase::Object(object) if self.changes(object))
            && !matches!(next.value, WordSource::Register(register) if self.changes(register))
    }
}

/// What a conditional branch examines: the condition flags, or one register.
enum Check {
    Flags(Condition),
    /// The test is true if the register with this number is zero.
    Zero(u8),
}

pub struct AArch64 {
    code: InstructionWriter,
    labels: Labels,
    /// A load or a store that is not written yet, because it might be merged with the next one.
    waiting: Option<Access>,
    /// The register that refers to the object whose address is cached in [`OBJECT`], if that cache is valid.
    located: Option<Register>,
}

impl Default for AArch64 {
    fn default() -> Self {
        Self {
            code: InstructionWriter::new(0),
            labels: Labels::default(),
            waiting: None,
            located: None,
        }
    }
}

impl AArch64 {
    /// Returns the assembler, ready for a few more instructions. It first writes any load or store that was
    /// held back, and an island of jumps if one is due.
    fn code(&mut self) -> &mut InstructionWriter {
        if let Some(access) = self.waiting.take() {
            self.write_single(access);
        }
        self.labels.keep_in_reach(&mut self.code);
        &mut self.code
    }

    /// Like `code`, for instructions that overwrite `register`. If [`OBJECT`] caches the address of the
    /// object in `register`, that cache is invalidated.
    fn code_changing(&mut self, register: Register) -> &mut InstructionWriter {
        self.code();
        self.located.take_if(|located| *located == register);
        &mut self.code
    }

    fn access(&mut self, access: Access) {
        match self.waiting.take_if(|first| first.pairs_with(&access)) {
            Some(first) if first.bytes < access.bytes => self.write_pair([first, access]),
            Some(first) => self.write_pair([access, first]),
            None => {
                self.code();
                self.waiting = Some(access);
            }
        }
    }

    /// Returns the number of a register that holds `value`. A constant other than 0 is first loaded into
    /// `spare`.
    fn in_register(&mut self, value: WordSource, spare: u8) -> u8 {
        match value {
            WordSource::Register(register) => register.0,
            WordSource::Constant(0) => ZERO,
            WordSource::Constant(value) => {
                constant(&mut self.code, spare, value);
                spare
            }
        }
    }

    /// Returns the number of a register that holds the address `origin`. An object's address is computed into
    /// [`OBJECT`], unless it is already there.
    fn locate(&mut self, origin: AddressBase) -> u8 {
        match origin {
            AddressBase::Pointer(pointer) => pointer,
            AddressBase::Object(object) => {
                if self.located.replace(object) != Some(object) {
                    a64!(self.code; add X(OBJECT), X(HEAP[0]), X(object.0), lsl 2);
                }
                OBJECT
            }
        }
    }

    fn write_single(&mut self, access: Access) {
        let value = self.in_register(access.value, VALUE);
        match (access.origin, HEAP.get(access.bytes as usize / 4)) {
            (AddressBase::Object(object), Some(&heap)) => instructions::transfer_indexed(
                &mut self.code,
                access.direction,
                value,
                heap,
                object.0,
            ),
            _ => {
                let base = self.locate(access.origin);
                instructions::transfer(&mut self.code, access.direction, value, base, access.bytes);
            }
        }
        self.located.take_if(|located| access.changes(*located));
    }

    fn write_pair(&mut self, [low, high]: [Access; 2]) {
        let values = [
            self.in_register(low.value, VALUE),
            self.in_register(high.value, SPARE),
        ];
        let base = self.locate(low.origin);
        instructions::transfer_pair(&mut self.code, low.direction, values, base, low.bytes);
        self.located
            .take_if(|located| low.changes(*located) || high.changes(*located));
    }

    fn load_value(&mut self, word: Word) {
        self.load(Register(VALUE), word);
        self.code();
    }

    /// Loads or stores the register `value`, as the 64 bits at `word`. This access is never merged with
    /// another.
    fn transfer_integer(&mut self, direction: Direction, value: u8, word: Word) {
        let Access { origin, bytes, .. } = Access::new(direction, WordSource::Constant(0), word);
        self.code();
        let base = self.locate(origin);
        instructions::transfer_integer(&mut self.code, direction, value, base, bytes);
    }

    /// Returns the number of a register that holds `integer`. A cell or a constant is first loaded into
    /// `spare`.
    fn integer_in_register(&mut self, integer: Integer, spare: u8) -> u8 {
        match integer {
            Integer::Register(register) => return register.0,
            Integer::Cell(cell) => self.transfer_integer(Direction::Load, spare, Word::Cell(cell)),
            Integer::Constant(value) => {
                constant(self.code(), spare, value as u32);
                if value < 0 {
                    a64!(self.code; sxtw X(spare), W(spare));
                }
            }
        }
        spare
    }

    fn compare_with(&mut self, left: u8, right: u32) -> Check {
        let code = self.code();
        if right == 0 {
            return Check::Zero(left);
        }
        instructions::compare(code, left, right);
        Check::Flags(Condition::Equal)
    }

    fn compare(&mut self, test: Test) -> Check {
        let code = self.code();
        match test {
            Test::Equal(left, WordSource::Constant(right)) => {
                return self.compare_with(left.0, right);
            }
            Test::WordIs(word, value) => {
                self.load_value(word);
                return self.compare(Test::Equal(Register(VALUE), value));
            }
            Test::Equal(left, WordSource::Register(right)) => a64!(code; cmp W(left.0), W(right.0)),
            Test::IsThunk(header) => {
                instructions::transfer_indexed(code, Direction::Load, VALUE, CODE, header.0);
                a64!(code; cmp WSP(VALUE), FIRST_THUNK);
            }
            Test::IsOld(object) => a64!(code; cmp W(object.0), W(OLD_START)),
            Test::HasArgumentAt(0) => a64!(code; cmp X(TOP), X(BASE)),
            Test::HasArgumentAt(words) => {
                add(code, VALUE, TOP, bytes(words).into());
                a64!(code; cmp X(VALUE), X(BASE));
            }
            Test::HeapIsFull => a64!(code; cmp X(FREE), X(HEAP_LIMIT)),
            Test::StackIsFull => a64!(code; cmp X(TOP), X(STACK_LIMIT)),
            Test::RememberedIsFull => a64!(code; ldp x16, x17, [sp]; cmp x16, x17),
        }
        Check::Flags(test.condition())
    }
}

impl Backend for AArch64 {
    type Label = Label;

    #[allow(unsafe_code)]
    #[inline(always)]
    unsafe fn call(handover: &mut Handover) {
        let (next, node): (usize, usize);
        // SAFETY: native code changes only the registers in the table at the top of this file. All are
        // declared as operands, except `x19`, which `asm!` does not allow and which is saved here. Native
        // code does not move `sp`, which stays aligned to 16 bytes. The caller guarantees that running the
        // code is otherwise sound.
        unsafe {
            std::arch::asm!(
                "stp x1, x2, [sp, #-32]!", "str x19, [sp, #16]",
                "mov x19, x3",
                "add x14, x26, #4", "add x15, x26, #8", "add x21, x26, x20, lsl #2",
                "add x16, x25, x12, lsl #2", "ldr x16, [x16, #{native}]", "blr x16",
                "ldr x19, [sp, #16]", "ldr x1, [sp], #32",
                native = const NATIVE,
                inout("x0") handover.node.index() => node,
                inout("x1") handover.remembered,
                inout("x2") handover.remembered_limit => _,
                inout("x3") handover.old_start.index() => _,
                inout("x12") handover.next.index() => next,
                inout("x20") handover.free,
                inout("x22") handover.fuel,
                inout("x23") handover.base,
                inout("x24") handover.top,
                in("x25") handover.code,
                in("x26") handover.heap,
                in("x27") handover.heap_limit,
                in("x28") handover.stack_limit,
                out("x4") _, out("x5") _, out("x6") _, out("x7") _, out("x8") _, out("x9") _,
                out("x10") _, out("x11") _, out("x13") _, out("x14") _, out("x15") _, out("x16") _,
                out("x17") _, out("x21") _, out("x30") _,
            );
        }
        (handover.next.0, handover.node.0) = (next as u32, node as u32);
    }

    fn leave(&mut self) {
        let code = self.code();
        a64!(code; ret);
    }

    fn new_label(&mut self) -> Label {
        self.labels.add(&mut self.code)
    }

    fn place(&mut self, label: Label) {
        self.code();
        self.located = None;
        self.labels.place(&mut self.code, label);
    }

    fn align(&mut self) {
        const UNDEFINED: u8 = 0;
        self.code().align(16, UNDEFINED);
        self.located = None;
    }

    fn offset(&self) -> usize {
        self.code.offset().0
    }

    fn finish(mut self) -> Option<Vec<u8>> {
        self.code();
        self.labels.write_island(&mut self.code);
        self.code.finalize().ok()
    }

    fn copy(&mut self, to: Register, from: WordSource) {
        if from == WordSource::Register(to) {
            return;
        }
        let code = self.code_changing(to);
        match from {
            WordSource::Register(from) => a64!(code; mov W(to.0), W(from.0)),
            WordSource::Constant(value) => constant(code, to.0, value),
        }
    }

    fn load(&mut self, to: Register, from: Word) {
        self.access(Access::new(Direction::Load, WordSource::Register(to), from));
    }

    fn store(&mut self, to: Word, from: WordSource) {
        self.access(Access::new(Direction::Store, from, to));
    }

    fn copy_integer(&mut self, to: Register, from: Register) {
        if to != from {
            let code = self.code_changing(to);
            a64!(code; mov X(to.0), X(from.0));
        }
    }

    fn load_integer(&mut self, to: Register, from: Word) {
        self.transfer_integer(Direction::Load, to.0, from);
        self.code_changing(to);
    }

    fn store_integer(&mut self, to: Word, from: Register) {
        self.transfer_integer(Direction::Store, from.0, to);
    }

    fn arithmetic(
        &mut self,
        operator: Operator,
        [left, right]: [Integer; 2],
        if_failed: Option<Label>,
    ) {
        use Operator::*;
        let (a, b) = (
            self.integer_in_register(left, VALUE),
            self.integer_in_register(right, SPARE),
        );
        self.code_changing(Register::SCRATCH);
        // The code below uses `OBJECT` as a second scratch register, so the address cached there is lost.
        self.located = None;
        let fail = if_failed.map(|label| self.labels.for_branch(&mut self.code, label));
        let code = &mut self.code;
        match (operator, fail) {
            (Quotient | Remainder, Some(fail)) => {
                a64!(code; add XSP(OBJECT), XSP(b), 1; cmp XSP(OBJECT), 1; b.ls =>fail)
            }
            (ShiftLeft | ShiftRight, Some(fail)) => a64!(code; cmp XSP(b), 63; b.hi =>fail),
            _ => {}
        }
        match operator {
            Add => a64!(code; adds X(SCRATCH), X(a), X(b)),
            Subtract | FailIfEqual | FailIfLess => a64!(code; subs X(SCRATCH), X(a), X(b)),
            Multiply => {
                a64!(code; mul X(SCRATCH), X(a), X(b); smulh X(OBJECT), X(a), X(b); cmp X(OBJECT), X(SCRATCH), asr 63)
            }
            Quotient => a64!(code; sdiv X(SCRATCH), X(a), X(b)),
            Remainder => {
                a64!(code; sdiv X(SCRATCH), X(a), X(b); msub X(SCRATCH), X(SCRATCH), X(b), X(a))
            }
            And | FailIfAnyBitIsShared => a64!(code; ands X(SCRATCH), X(a), X(b)),
            Or => a64!(code; orr X(SCRATCH), X(a), X(b)),
            Xor => a64!(code; eor X(SCRATCH), X(a), X(b)),
            ShiftLeft => {
                a64!(code; lsl X(SCRATCH), X(a), X(b); asr X(OBJECT), X(SCRATCH), X(b); cmp X(OBJECT), X(a))
            }
            ShiftRight => a64!(code; asr X(SCRATCH), X(a), X(b)),
        }
        match (operator, fail) {
            (Add | Subtract, Some(fail)) => a64!(code; b.vs =>fail),
            (Multiply | ShiftLeft | FailIfAnyBitIsShared, Some(fail)) => a64!(code; b.ne =>fail),
            (FailIfEqual, Some(fail)) => a64!(code; b.eq =>fail),
            (FailIfLess, Some(fail)) => a64!(code; b.lt =>fail),
            _ => {}
        }
    }

    fn decrement(&mut self, word: Word) {
        self.load_value(word);
        a64!(self.code; sub w16, w16, 1);
        self.write_single(Access::new(
            Direction::Store,
            WordSource::Register(Register(VALUE)),
            word,
        ));
    }

    fn refer_to_free(&mut self, to: Register, words: u32) {
        add(self.code_changing(to), to.0, FREE, words.into());
    }

    fn move_free(&mut self, words: u32) {
        if words > 0 {
            let code = self.code();
            add(code, FREE, FREE, words.into());
            add(code, FREE_ADDRESS, FREE_ADDRESS, bytes(words).into());
        }
    }

    fn move_top(&mut self, words: i32) {
        if words != 0 {
            add(self.code(), TOP, TOP, bytes(words).into());
        }
    }

    fn push_frame(&mut self, words: i32, row: Option<u32>) {
        let link = row.map_or(WordSource::Register(Register::SCRATCH), |row| {
            WordSource::Constant(4 * row)
        });
        if row.is_none() {
            let code = self.code_changing(Register::SCRATCH);
            a64!(code; sub W(SCRATCH), W(TOP), W(BASE));
            add(code, SCRATCH, SCRATCH, bytes(words).into());
        }
        self.store(Word::Top(words), link);
        self.move_top(words + frame::WORDS as i32);
        let code = self.code();
        a64!(code; mov X(BASE), X(TOP));
    }

    fn pop_frame(&mut self, row: Option<u32>) {
        if row.is_none() {
            self.load_value(Word::Frame(frame::LINK));
            a64!(self.code; and w16, w16, !frame::SEEN; sub X(BASE), X(BASE), x16);
        }
        let words = frame::WORDS as u32 + row.unwrap_or(0);
        add(self.code(), BASE, BASE, -i64::from(bytes(words)));
    }

    fn remember(&mut self, object: Register) {
        let code = self.code();
        a64!(code; ldr x16, [sp]; str W(object.0), [x16], 4; str x16, [sp]);
    }

    fn take_fuel(&mut self, if_empty: Label) {
        let code = self.code();
        a64!(code; subs X(FUEL), XSP(FUEL), 1);
        let if_empty = self.labels.for_branch(&mut self.code, if_empty);
        a64!(self.code; b.lt =>if_empty);
    }

    fn return_fuel(&mut self) {
        add(self.code(), FUEL, FUEL, 1);
    }

    fn overdraw_fuel(&mut self, steps: u32) {
        add(self.code(), FUEL, FUEL, -i64::from(steps));
    }

    fn branch(&mut self, test: Test, outcome: bool, target: Label) {
        let check = self.compare(test);
        let target = self.labels.for_branch(&mut self.code, target);
        match (check, outcome) {
            (Check::Flags(Condition::Equal), true) => a64!(self.code; b.eq =>target),
            (Check::Flags(Condition::Equal), false) => a64!(self.code; b.ne =>target),
            (Check::Flags(Condition::Above), true) => a64!(self.code; b.hi =>target),
            (Check::Flags(Condition::Above), false) => a64!(self.code; b.ls =>target),
            (Check::Flags(Condition::AtLeast), true) => a64!(self.code; b.hs =>target),
            (Check::Flags(Condition::AtLeast), false) => a64!(self.code; b.lo =>target),
            (Check::Zero(value), true) => a64!(self.code; cbz W(value), =>target),
            (Check::Zero(value), false) => a64!(self.code; cbnz W(value), =>target),
        }
    }

    fn jump(&mut self, target: Label) {
        let target = self.labels.for_jump(target);
        let code = self.code();
        a64!(code; b =>target);
    }

    fn jump_through_gate(&mut self) {
        let code = self.code();
        a64!(code; add x16, X(CODE), X(SCRATCH), lsl 2; ldr x16, [x16, NATIVE as u32]; br x16);
    }
}
