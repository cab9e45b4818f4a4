//! The back end for x86-64.
//!
//! | register | holds |
//! | --- | --- |
//! | `rdi rsi rdx rcx r8 r9 r10 r11` | the registers that the translator allocates |
//! | `rax` | the scratch register |
//! | `rbx`, `rbp` | `free` and `fuel` |
//! | `r12`, `r13` | `base` and `top` |
//! | `r14`, `r15` | the start of the linked code, and the start of the heap |
//! | `rsp` | points at the return address, above which are the limits and the end of the remembered set |
//!
//! References and code addresses are written to registers as 32-bit values. That clears the upper half of the
//! register, so the whole register can serve as an index.
#![allow(
    clippy::useless_conversion,
    clippy::unnecessary_cast,
    reason = "in what `dynasm!` writes"
)]

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi, VecAssembler, dynasm};

use super::backend::{
    Backend, Condition, Handover, Integer, NATIVE, Register, Test, Word, WordSource, bytes,
};
use crate::machine::code::integers::Operator;
use crate::machine::memory::descriptor::FIRST_THUNK;
use crate::machine::memory::layout::frame;

/// The x86-64 register number for each of the translator's registers. The last is the scratch register,
/// `rax`.
const NUMBERS: [u8; 9] = [7, 6, 2, 1, 8, 9, 10, 11, 0];
const FREE: u8 = 3;
const BASE: u8 = 12;
const TOP: u8 = 13;
const CODE: u8 = 14;

/// This constant and the next four are offsets in bytes from `rsp`, to the values that `call` pushes on the
/// processor's stack.
const HEAP_LIMIT: i8 = 8;
const STACK_LIMIT: i8 = 16;
const OLD_START: i8 = 24;
const REMEMBERED_LIMIT: i8 = 32;
const REMEMBERED: i8 = 40;

macro_rules! x64 {
    ($code:expr; $($instructions:tt)*) => { dynasm!($code; .arch x64; $($instructions)*) };
}

/// Writes an instruction that has the [`Word`] `$word` as a memory operand, between the tokens `$before` and
/// `$after`. It uses a one-byte displacement where that fits.
macro_rules! with_word {
    ($code:expr, $word:expr, [$($before:tt)*], [$($after:tt)*]) => {
        match operand($word) {
            MemoryOperand::Heap(index, bytes @ -128..128) => x64!($code; $($before)* [BYTE r15 + Rq(index) * 4 + bytes as i8] $($after)*),
            MemoryOperand::Heap(index, bytes) => x64!($code; $($before)* [r15 + Rq(index) * 4 + bytes] $($after)*),
            MemoryOperand::Past(base, bytes @ -128..128) => x64!($code; $($before)* [BYTE Rq(base) + bytes as i8] $($after)*),
            MemoryOperand::Past(base, bytes) => x64!($code; $($before)* [Rq(base) + bytes] $($after)*),
        }
    };
}

/// Writes the instruction that starts with the tokens `$before`, and has the [`Integer`] `$integer` as its
/// last operand.
macro_rules! with_integer {
    ($code:expr, $integer:expr, [$($before:tt)*]) => {
        match $integer {
            Integer::Register(register) => x64!($code; $($before)* Rq(number(register))),
            Integer::Cell(cell) => x64!($code; $($before)* QWORD [r15 + bytes(cell.0)]),
            Integer::Constant(value) => x64!($code; $($before)* DWORD value),
        }
    };
}

/// A memory operand, as an x86-64 register number and a displacement in bytes.
enum MemoryOperand {
    /// The register holds an index of a heap word, so the address is `heap + 4 * register + displacement`.
    Heap(u8, i32),
    /// The register holds a pointer, so the address is `register + displacement`.
    Past(u8, i32),
}

fn number(register: Register) -> u8 {
    NUMBERS[usize::from(register.0)]
}

#[inline(always)]
fn operand(word: Word) -> MemoryOperand {
    match word {
        Word::Cell(cell) => MemoryOperand::Past(15, bytes(cell.0)),
        Word::Object(object, nth) => MemoryOperand::Heap(number(object), bytes(nth)),
        Word::Free(words) => MemoryOperand::Heap(FREE, bytes(words)),
        Word::Top(words) => MemoryOperand::Past(TOP, bytes(words)),
        Word::Frame(words) => MemoryOperand::Past(BASE, -bytes(words as u32)),
        Word::Code(address) => MemoryOperand::Past(CODE, bytes(address.0)),
    }
}

pub struct X86_64(VecAssembler<X64Relocation>);

impl Default for X86_64 {
    fn default() -> Self {
        Self(VecAssembler::new(0))
    }
}

impl X86_64 {
    fn compare(&mut self, test: Test) -> Condition {
        let code = &mut self.0;
        match test {
            Test::Equal(left, WordSource::Constant(0)) => {
                x64!(code; test Rd(number(left)), Rd(number(left)))
            }
            Test::Equal(Register::SCRATCH, WordSource::Constant(right)) => {
                x64!(code; cmp eax, right as i32)
            }
            Test::Equal(left, WordSource::Constant(right)) => {
                x64!(code; cmp Rd(number(left)), right as i32)
            }
            Test::Equal(left, WordSource::Register(right)) => {
                x64!(code; cmp Rd(number(left)), Rd(number(right)))
            }
            Test::WordIs(word, WordSource::Constant(value)) => {
                with_word!(code, word, [cmp DWORD], [, value as i32])
            }
            Test::WordIs(word, WordSource::Register(value)) => {
                with_word!(code, word, [cmp], [, Rd(number(value))])
            }
            Test::IsThunk(header) => {
                x64!(code; cmp DWORD [BYTE r14 + Rq(number(header)) * 4 + 0], FIRST_THUNK as i32)
            }
            Test::IsOld(object) => x64!(code; cmp Rd(number(object)), [BYTE rsp + OLD_START]),
            Test::HasArgumentAt(0) => x64!(code; cmp r13, r12),
            Test::HasArgumentAt(words) => {
                with_word!(code, Word::Top(words), [lea rax,], []);
                x64!(code; cmp rax, r12);
            }
            Test::HeapIsFull => x64!(code; cmp rbx, [BYTE rsp + HEAP_LIMIT]),
            Test::StackIsFull => x64!(code; cmp r13, [BYTE rsp + STACK_LIMIT]),
            Test::RememberedIsFull => x64!(code
                ; mov rax, [BYTE rsp + REMEMBERED]
                ; cmp rax, [BYTE rsp + REMEMBERED_LIMIT]
            ),
        }
        test.condition()
    }

    /// Writes a division that leaves the quotient or the remainder in `rax`. `idiv` overwrites `rdx`, which
    /// may hold a cell, so `rdx` is saved on the processor's stack.
    fn divide(
        &mut self,
        gives_remainder: bool,
        [dividend, divisor]: [Integer; 2],
        if_failed: Option<DynamicLabel>,
    ) {
        let code = &mut self.0;
        if let Integer::Constant(power @ 2..) = divisor
            && power.count_ones() == 1
            && !gives_remainder
        {
            // Divide by a power of two with a shift. A shift rounds down, but the quotient must round towards
            // 0, so `power - 1` is first added to a negative dividend.
            with_integer!(code, dividend, [mov rax,]);
            x64!(code; sar rax, 63; and eax, power - 1);
            with_integer!(code, dividend, [add rax,]);
            return x64!(code; sar rax, power.ilog2() as i8);
        }
        if let Some(if_failed) =
            if_failed.filter(|_| !matches!(divisor, Integer::Constant(1.. | ..-1)))
        {
            with_integer!(code, divisor, [mov rax,]);
            x64!(code; inc rax; cmp rax, BYTE 1; jbe =>if_failed);
        }
        x64!(code; push rdx);
        with_integer!(code, divisor, [push]);
        with_integer!(code, dividend, [mov rax,]);
        x64!(code; cqo; idiv QWORD [rsp]);
        if gives_remainder {
            x64!(code; mov rax, rdx);
        }
        x64!(code; pop rdx; pop rdx);
    }

    /// Writes a shift that leaves its result in `rax`. A variable count must be in `cl`, so `rcx`, which may
    /// hold a cell, is saved on the processor's stack.
    fn shift(
        &mut self,
        is_left: bool,
        [value, count]: [Integer; 2],
        if_failed: Option<DynamicLabel>,
    ) {
        let code = &mut self.0;
        if let (Integer::Constant(count @ 0..64), false) = (count, is_left) {
            with_integer!(code, value, [mov rax,]);
            return x64!(code; sar rax, count as i8);
        }
        if let Some(if_failed) = if_failed {
            with_integer!(code, count, [mov rax,]);
            x64!(code; cmp rax, BYTE 63; ja =>if_failed);
        }
        with_integer!(code, value, [mov rax,]);
        x64!(code; push rcx);
        with_integer!(code, count, [mov rcx,]);
        match (is_left, if_failed) {
            // Detect overflow: a left shift has lost bits if shifting right again does not restore the value.
            (true, Some(if_failed)) => x64!(code
                ; push rdx; mov rdx, rax; shl rdx, cl; push rdx; sar rdx, cl; cmp rdx, rax
                ; pop rax; pop rdx; pop rcx; jne =>if_failed
            ),
            (true, None) => x64!(code; shl rax, cl; pop rcx),
            (false, _) => x64!(code; sar rax, cl; pop rcx),
        }
    }
}

impl Backend for X86_64 {
    type Label = DynamicLabel;

    #[allow(unsafe_code)]
    #[inline(always)]
    unsafe fn call(handover: &mut Handover) {
        let (next, node): (usize, usize);
        // SAFETY: native code changes only the registers in the table at the top of this file. All are
        // declared as operands, except `rbx` and `rbp`, which `asm!` does not allow and which are saved here.
        // Native code returns with the processor's stack as it found it. The caller guarantees that running
        // the code is otherwise sound.
        unsafe {
            std::arch::asm!(
                "push rbx", "push rbp",
                "push rcx", "push r8", "push r9", "push r10", "push r11",
                "mov rbx, rsi", "mov rbp, rdx",
                "call qword ptr [r14 + rax * 4 + {native}]",
                "mov rsi, rbx", "mov rdx, rbp",
                "add rsp, 32", "pop rcx",
                "pop rbp", "pop rbx",
                native = const NATIVE,
                inout("rax") handover.next.index() => next,
                inout("rdi") handover.node.index() => node,
                inout("rsi") handover.free,
                inout("rdx") handover.fuel,
                inout("rcx") handover.remembered,
                inout("r8") handover.remembered_limit => _,
                inout("r9") handover.old_start.index() => _,
                inout("r10") handover.stack_limit => _,
                inout("r11") handover.heap_limit => _,
                inout("r12") handover.base,
                inout("r13") handover.top,
                in("r14") handover.code,
                in("r15") handover.heap,
            );
        }
        (handover.next.0, handover.node.0) = (next as u32, node as u32);
    }

    fn leave(&mut self) {
        x64!(self.0; ret);
    }

    fn new_label(&mut self) -> DynamicLabel {
        self.0.new_dynamic_label()
    }

    fn place(&mut self, label: DynamicLabel) {
        x64!(self.0; =>label);
    }

    fn align(&mut self) {
        const BREAKPOINT: u8 = 0xcc;
        self.0.align(16, BREAKPOINT);
    }

    fn offset(&self) -> usize {
        self.0.offset().0
    }

    fn finish(self) -> Option<Vec<u8>> {
        self.0.finalize().ok()
    }

    fn copy(&mut self, to: Register, from: WordSource) {
        match from {
            WordSource::Register(from) if from == to => {}
            WordSource::Register(from) => x64!(self.0; mov Rd(number(to)), Rd(number(from))),
            WordSource::Constant(value) => x64!(self.0; mov Rd(number(to)), value as i32),
        }
    }

    fn load(&mut self, to: Register, from: Word) {
        with_word!(self.0, from, [mov Rd(number(to)),], []);
    }

    fn store(&mut self, to: Word, from: WordSource) {
        match from {
            WordSource::Register(from) => with_word!(self.0, to, [mov], [, Rd(number(from))]),
            WordSource::Constant(value) => with_word!(self.0, to, [mov DWORD], [, value as i32]),
        }
    }

    fn copy_integer(&mut self, to: Register, from: Register) {
        if to != from {
            x64!(self.0; mov Rq(number(to)), Rq(number(from)));
        }
    }

    fn load_integer(&mut self, to: Register, from: Word) {
        with_word!(self.0, from, [mov Rq(number(to)),], []);
    }

    fn store_integer(&mut self, to: Word, from: Register) {
        with_word!(self.0, to, [mov], [, Rq(number(from))]);
    }

    fn arithmetic(
        &mut self,
        operator: Operator,
        operands: [Integer; 2],
        if_failed: Option<DynamicLabel>,
    ) {
        use Operator::*;
        match operator {
            Quotient | Remainder => return self.divide(operator == Remainder, operands, if_failed),
            ShiftLeft | ShiftRight => {
                return self.shift(operator == ShiftLeft, operands, if_failed);
            }
            _ => {}
        }
        let (code, [left, right]) = (&mut self.0, operands);
        with_integer!(code, left, [mov rax,]);
        match (operator, right) {
            (Add, _) => with_integer!(code, right, [add rax,]),
            (Subtract | FailIfEqual | FailIfLess, _) => with_integer!(code, right, [sub rax,]),
            (Multiply, Integer::Constant(value)) => x64!(code; imul rax, rax, value),
            (Multiply, Integer::Register(value)) => x64!(code; imul rax, Rq(number(value))),
            (Multiply, Integer::Cell(cell)) => x64!(code; imul rax, [r15 + bytes(cell.0)]),
            (Or, _) => with_integer!(code, right, [or rax,]),
            (Xor, _) => with_integer!(code, right, [xor rax,]),
            _ => with_integer!(code, right, [and rax,]),
        }
        match (operator, if_failed) {
            (Add | Subtract | Multiply, Some(label)) => x64!(code; jo =>label),
            (FailIfEqual, Some(label)) => x64!(code; je =>label),
            (FailIfLess, Some(label)) => x64!(code; jl =>label),
            (FailIfAnyBitIsShared, Some(label)) => x64!(code; jne =>label),
            _ => {}
        }
    }

    fn decrement(&mut self, word: Word) {
        with_word!(self.0, word, [dec DWORD], []);
    }

    fn refer_to_free(&mut self, to: Register, words: u32) {
        match words {
            0 => x64!(self.0; mov Rd(number(to)), ebx),
            1..128 => x64!(self.0; lea Rd(number(to)), [BYTE rbx + words as i8]),
            _ => x64!(self.0; lea Rd(number(to)), [rbx + words as i32]),
        }
    }

    fn move_free(&mut self, words: u32) {
        match words {
            0 => {}
            1..128 => x64!(self.0; add rbx, BYTE words as i8),
            _ => x64!(self.0; add rbx, words as i32),
        }
    }

    fn move_top(&mut self, words: i32) {
        match bytes(words) {
            0 => {}
            distance @ -128..128 => x64!(self.0; add r13, BYTE distance as i8),
            distance => x64!(self.0; add r13, distance),
        }
    }

    fn push_frame(&mut self, words: i32, row: Option<u32>) {
        if row.is_none() {
            with_word!(self.0, Word::Top(words), [lea eax,], []);
            x64!(self.0; sub eax, r12d);
        }
        let link = row.map_or(WordSource::Register(Register::SCRATCH), |row| {
            WordSource::Constant(4 * row)
        });
        self.store(Word::Top(words), link);
        self.move_top(words + frame::WORDS as i32);
        x64!(self.0; mov r12, r13);
    }

    fn pop_frame(&mut self, row: Option<u32>) {
        if row.is_none() {
            self.load(Register::SCRATCH, Word::Frame(frame::LINK));
            x64!(self.0; and eax, BYTE !frame::SEEN as i8; sub r12, rax);
        }
        with_word!(self.0, Word::Frame(frame::WORDS + row.unwrap_or(0) as usize), [lea r12,], []);
    }

    fn remember(&mut self, object: Register) {
        x64!(self.0
            ; mov rax, [BYTE rsp + REMEMBERED]
            ; mov [rax], Rd(number(object))
            ; add QWORD [BYTE rsp + REMEMBERED], BYTE 4
        );
    }

    fn take_fuel(&mut self, if_empty: DynamicLabel) {
        x64!(self.0; sub rbp, BYTE 1; jl =>if_empty);
    }

    fn return_fuel(&mut self) {
        x64!(self.0; inc rbp);
    }

    fn overdraw_fuel(&mut self, steps: u32) {
        x64!(self.0; sub rbp, steps as i32);
    }

    fn branch(&mut self, test: Test, outcome: bool, target: DynamicLabel) {
        match (self.compare(test), outcome) {
            (Condition::Equal, true) => x64!(self.0; je =>target),
            (Condition::Equal, false) => x64!(self.0; jne =>target),
            (Condition::Above, true) => x64!(self.0; ja =>target),
            (Condition::Above, false) => x64!(self.0; jbe =>target),
            (Condition::AtLeast, true) => x64!(self.0; jae =>target),
            (Condition::AtLeast, false) => x64!(self.0; jb =>target),
        }
    }

    fn jump(&mut self, target: DynamicLabel) {
        x64!(self.0; jmp =>target);
    }

    fn jump_through_gate(&mut self) {
        x64!(self.0; jmp QWORD [BYTE r14 + rax * 4 + NATIVE as i8]);
    }
}
