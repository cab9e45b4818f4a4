//! The call from Rust into machine code.
//!
//! # Why it is safe
//!
//! - Machine code is written once, into [`Pages`](super::pages::Pages), and never changed.
//! - It is made only from linked operations. It makes the same memory accesses as [the
//!   interpreter](crate::machine::execute::interpret) makes for those operations, under the same invariants.
//! - No word of a bytecode file is ever copied into it. Its constants are addresses and counts that the
//!   linker made.
//! - It jumps only to its own labels and through gates. Only [`Tier`](super::Tier) sets where a gate leads,
//!   and always to code that is mapped.
#![allow(unsafe_code)]

use super::backend::{Backend, Handover};
use crate::machine::code::Code;
use crate::machine::memory::Heap;
use crate::machine::memory::Stack;
use crate::machine::memory::layout::Registers;

/// Runs native code from the gate at `registers.next`, until the code hands control back to the interpreter.
/// Returns the registers with which the interpreter continues.
///
/// # Safety
///
/// The conditions of `interpret::run` must hold. In addition, every gate must lead to code that the back end
/// `B` wrote, and the heap, its remembered set and the stack must be within their limits.
#[inline(always)]
pub(super) unsafe fn run<B: Backend>(
    code: &mut Code,
    heap: &mut Heap,
    stack: &mut Stack,
    registers: Registers,
) -> Registers {
    let (stack_limit, stack) = (stack.limit(), stack.words().as_mut_ptr());
    let raw = heap.lend();
    let remembered = raw.remembered.objects.as_mut_ptr();
    let mut handover = Handover {
        next: registers.next,
        node: registers.node,
        top: stack.wrapping_add(registers.top),
        base: stack.wrapping_add(registers.base),
        free: raw.free,
        fuel: registers.fuel,
        remembered: remembered.wrapping_add(raw.remembered.objects.len()),
        remembered_limit: remembered.wrapping_add(raw.remembered.objects.capacity() - 1),
        code: code.words.as_mut_ptr(),
        heap: raw.words.as_mut_ptr(),
        heap_limit: raw.limit,
        stack_limit: stack.wrapping_add(stack_limit),
        old_start: raw.old_start,
    };
    // SAFETY: the call is sound by the argument at the top of this file. The code, the heap and the stack are
    // borrowed for the whole call, and native code keeps its pointers within them. `set_len` is sound because
    // native code has filled the remembered set up to `handover.remembered`, and never moves that pointer
    // past the capacity.
    let registers = unsafe {
        B::call(&mut handover);
        raw.remembered
            .objects
            .set_len(handover.remembered.offset_from_unsigned(remembered));
        Registers {
            next: handover.next,
            node: handover.node,
            top: handover.top.offset_from_unsigned(stack),
            base: handover.base.offset_from_unsigned(stack),
            fuel: handover.fuel,
        }
    };
    heap.take_back(handover.free);
    debug_assert!(registers.top <= stack_limit + code.headroom);
    registers
}
