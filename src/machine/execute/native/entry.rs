//! The call into machine code.
//!
//! # Why it is safe
//!
//! Machine code is written once, into [`Pages`](super::pages::Pages). It
//! comes from linked operations alone, and makes the accesses that
//! [the interpreter](crate::machine::execute::interpret) makes for them, under the same invariants. No word
//! of a file is ever copied into it: its constants are addresses and counts that the linker made.
//! It jumps only to its own labels and through gates, which nothing but [`Tier`](super::Tier)
//! sets, and always into code that is mapped.
#![allow(unsafe_code)]

use super::backend::{Backend, Handover};
use crate::machine::code::Code;
use crate::machine::memory::Heap;
use crate::machine::memory::Stack;
use crate::machine::memory::layout::Registers;

/// Runs from the gate at `registers.next` until the code leaves.
///
/// # Safety
///
/// As for the interpreter. Besides, every gate must lead into code from this back end, and
/// the heap, its remembered set and the stack must be within their limits.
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
    // SAFETY: by the argument at the top of this file. The buffers are borrowed for the whole
    // call, and the code leaves its pointers within them. It has filled the remembered set up
    // to its pointer, which it never moves past the capacity.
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
