//! The back end for x86-64.
//!
//! | register | holds |
//! | --- | --- |
//! | `rdi rsi rdx rcx r8 r9 r10 r11`, `rax` | the translator's registers, and the scratch register |
//! | `rbx`, `rbp` | `free` and `fuel` |
//! | `r12`, `r13` | `base` and `top` |
//! | `r14`, `r15` | where the linked code and the heap start |
//! | `rsp` | points at the three limits and the context |
//!
//! References and addresses are written as 32-bit values, which clears the upper half of a register.
#![allow(
    clippy::useless_conversion,
    clippy::unnecessary_cast,
    reason = "in what `dynasm!` writes"
)]

use std::mem::offset_of;

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi, VecAssembler, dynasm};

use super::backend::{Backend, Context, Register, Source, Test, Word};
use crate::machine::descriptor::FIRST_THUNK;
use crate::machine::layout::frame;
use crate::machine::ops::Gate;

const NUMBERS: [u8; 9] = [7, 6, 2, 1, 8, 9, 10, 11, 0];
const FREE: u8 = 3;
const BASE: u8 = 12;
const TOP: u8 = 13;
const CODE: u8 = 14;

/// Offsets from `rsp`.
const HEAP_LIMIT: i8 = 0;
const STACK_LIMIT: i8 = 8;
const OLD_START: i8 = 16;
const CONTEXT: i8 = 24;
/// From the opcode before a gate to its native address.
const NATIVE: i8 = 4 + offset_of!(Gate, native) as i8;

macro_rules! field {
    ($name:ident) => {
        offset_of!(Context, $name) as i8
    };
}

macro_rules! x64 {
    ($code:expr; $($instructions:tt)*) => { dynasm!($code; .arch x64; $($instructions)*) };
}

/// An instruction with a [`Word`] between `before` and `after`, in its shortest form.
macro_rules! with_word {
    ($code:expr, $word:expr, [$($before:tt)*], [$($after:tt)*]) => {
        match operand($word) {
            Operand::Heap(index, bytes @ -128..128) => x64!($code; $($before)* [BYTE r15 + Rq(index) * 4 + bytes as i8] $($after)*),
            Operand::Heap(index, bytes) => x64!($code; $($before)* [r15 + Rq(index) * 4 + bytes] $($after)*),
            Operand::Past(base, bytes @ -128..128) => x64!($code; $($before)* [BYTE Rq(base) + bytes as i8] $($after)*),
            Operand::Past(base, bytes) => x64!($code; $($before)* [Rq(base) + bytes] $($after)*),
        }
    };
}

/// A register's number, and a distance in bytes.
enum Operand {
    /// From the heap word that the register counts.
    Heap(u8, i32),
    /// From where the register points.
    Past(u8, i32),
}

fn number(register: Register) -> u8 {
    NUMBERS[usize::from(register.0)]
}

fn bytes(words: impl Into<i64>) -> i32 {
    i32::try_from(4 * words.into()).expect("larger code is left to the interpreter")
}

fn operand(word: Word) -> Operand {
    match word {
        Word::Cell(cell) => Operand::Past(15, bytes(cell.0)),
        Word::Object(object, nth) => Operand::Heap(number(object), bytes(nth)),
        Word::Free(words) => Operand::Heap(FREE, bytes(words)),
        Word::Top(words) => Operand::Past(TOP, bytes(words)),
        Word::Frame(words) => Operand::Past(BASE, -bytes(words as u32)),
        Word::Code(address) => Operand::Past(CODE, bytes(address.0)),
    }
}

/// When a comparison's test holds.
enum Condition {
    Equal,
    Above,
    AtLeast,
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
            Test::Equal(left, Source::Constant(0)) => {
                x64!(code; test Rd(number(left)), Rd(number(left)))
            }
            Test::Equal(Register::SCRATCH, Source::Constant(right)) => {
                x64!(code; cmp eax, right as i32)
            }
            Test::Equal(left, Source::Constant(right)) => {
                x64!(code; cmp Rd(number(left)), right as i32)
            }
            Test::Equal(left, Source::Register(right)) => {
                x64!(code; cmp Rd(number(left)), Rd(number(right)))
            }
            Test::WordIs(word, value) => with_word!(code, word, [cmp DWORD], [, value as i32]),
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
                ; push rcx
                ; mov rax, [BYTE rsp + CONTEXT + 8]
                ; mov rcx, [BYTE rax + field!(remembered)]
                ; cmp rcx, [BYTE rax + field!(remembered_limit)]
                ; pop rcx
            ),
        }
        match test {
            Test::Equal(..) | Test::WordIs(..) => Condition::Equal,
            Test::HasArgumentAt(_) | Test::HeapIsFull | Test::StackIsFull => Condition::Above,
            Test::IsThunk(_) | Test::IsOld(_) | Test::RememberedIsFull => Condition::AtLeast,
        }
    }
}

impl Backend for X86_64 {
    type Label = DynamicLabel;

    #[allow(unsafe_code)]
    unsafe fn call(function: *const u8, context: &mut Context) {
        // SAFETY: `enter` and `leave` follow this convention, and the caller vouches for the rest.
        unsafe {
            std::mem::transmute::<*const u8, extern "sysv64" fn(&mut Context)>(function)(context)
        }
    }

    fn enter(&mut self) {
        x64!(self.0
            ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15
            ; push rdi
            ; push QWORD [BYTE rdi + field!(old_start)]
            ; push QWORD [BYTE rdi + field!(stack_limit)]
            ; push QWORD [BYTE rdi + field!(heap_limit)]
            ; mov rbx, [BYTE rdi + field!(free)]
            ; mov rbp, [BYTE rdi + field!(fuel)]
            ; mov r12, [BYTE rdi + field!(base)]
            ; mov r13, [BYTE rdi + field!(top)]
            ; mov r14, [BYTE rdi + field!(code)]
            ; mov r15, [BYTE rdi + field!(heap)]
            ; mov eax, [BYTE rdi + field!(next)]
            ; mov edi, [BYTE rdi + field!(node)]
        );
        self.jump_through_gate();
    }

    fn leave(&mut self) {
        x64!(self.0
            ; add rsp, BYTE CONTEXT
            ; pop rsi
            ; mov [BYTE rsi + field!(next)], eax
            ; mov [BYTE rsi + field!(node)], edi
            ; mov [BYTE rsi + field!(free)], rbx
            ; mov [BYTE rsi + field!(fuel)], rbp
            ; mov [BYTE rsi + field!(base)], r12
            ; mov [BYTE rsi + field!(top)], r13
            ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
            ; ret
        );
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

    fn copy(&mut self, to: Register, from: Source) {
        match from {
            Source::Register(from) if from == to => {}
            Source::Register(from) => x64!(self.0; mov Rd(number(to)), Rd(number(from))),
            Source::Constant(value) => x64!(self.0; mov Rd(number(to)), value as i32),
        }
    }

    fn load(&mut self, to: Register, from: Word) {
        with_word!(self.0, from, [mov Rd(number(to)),], []);
    }

    fn store(&mut self, to: Word, from: Source) {
        match from {
            Source::Register(from) => with_word!(self.0, to, [mov], [, Rd(number(from))]),
            Source::Constant(value) => with_word!(self.0, to, [mov DWORD], [, value as i32]),
        }
    }

    fn decrement(&mut self, word: Word) {
        with_word!(self.0, word, [dec DWORD], []);
    }

    fn refer_to_free(&mut self, to: Register, words: u32) {
        match words {
            0 => x64!(self.0; mov Rd(number(to)), ebx),
            ..128 => x64!(self.0; lea Rd(number(to)), [BYTE rbx + words as i8]),
            _ => x64!(self.0; lea Rd(number(to)), [rbx + words as i32]),
        }
    }

    fn move_free(&mut self, words: u32) {
        match words {
            0 => {}
            ..128 => x64!(self.0; add rbx, BYTE words as i8),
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

    fn push_frame(&mut self, words: i32) {
        with_word!(self.0, Word::Top(words), [lea eax,], []);
        x64!(self.0; sub eax, r12d);
        self.store(Word::Top(words), Source::Register(Register::SCRATCH));
        self.move_top(words + frame::WORDS as i32);
        x64!(self.0; mov r12, r13);
    }

    fn pop_frame(&mut self) {
        let under = |words: usize| -4 * words as i8;
        x64!(self.0
            ; mov eax, [BYTE r12 + under(frame::LINK)]
            ; lea r13, [BYTE r12 + under(frame::WORDS)]
            ; and eax, BYTE !frame::SEEN as i8
            ; mov r12, r13
            ; sub r12, rax
            ; mov eax, [BYTE r13 - under(frame::WORDS - frame::RETURN)]
        );
    }

    fn remember(&mut self, object: Register) {
        x64!(self.0
            ; mov rax, [BYTE rsp + CONTEXT]
            ; add QWORD [BYTE rax + field!(remembered)], BYTE 4
            ; mov rax, [BYTE rax + field!(remembered)]
            ; mov [rax - 4], Rd(number(object))
        );
    }

    fn take_fuel(&mut self, if_empty: DynamicLabel) {
        x64!(self.0; sub rbp, BYTE 1; jl =>if_empty);
    }

    fn return_fuel(&mut self) {
        x64!(self.0; inc rbp);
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
        x64!(self.0; jmp QWORD [BYTE r14 + rax * 4 + NATIVE]);
    }
}
