//! Executable memory, and the call into it.
//!
//! # Why it is safe
//!
//! Machine code is written once, and its pages are made executable only after they have stopped
//! being writable. It comes from linked operations alone, and makes the accesses that
//! [the interpreter](crate::machine::interpret) makes for them, under the same invariants. No word
//! of a file is ever copied into it: its constants are addresses and counts that the linker made.
//! It jumps only to its own labels and through gates, which nothing but [`Tier`](super::Tier)
//! sets, and always into code that is mapped.
#![allow(unsafe_code)]

use memmap2::{Mmap, MmapMut};

use super::backend::{Backend, Context};
use crate::machine::code::Code;
use crate::machine::heap::Heap;
use crate::machine::layout::Registers;
use crate::machine::stack::Stack;

/// How many old thunks can be updated, at least, before native code must leave to make room.
const REMEMBERED_ROOM: usize = 256;

pub struct Executable(Mmap);

impl Executable {
    /// Gives `None` if the system refuses.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
        pages.copy_from_slice(bytes);
        pages.make_exec().ok().map(Self)
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    /// What a gate holds to lead to this offset.
    pub fn address(&self, offset: usize) -> [u32; 2] {
        bytemuck::cast(self.0[offset..].as_ptr().expose_provenance() as u64)
    }
}

/// Runs from the gate at `registers.next` until the code leaves. Every gate must lead into
/// an [`Executable`], and the heap and the stack must be within their limits.
#[inline(always)]
pub(super) fn run<B: Backend>(
    code: &mut Code,
    heap: &mut Heap,
    stack: &mut Stack,
    registers: Registers,
) -> Registers {
    let (stack_limit, stack) = (stack.limit(), stack.words().as_mut_ptr());
    heap.remembered.reserve(REMEMBERED_ROOM);
    let remembered = heap.remembered.as_mut_ptr();
    let mut context = Context {
        next: registers.next,
        node: registers.node,
        top: stack.wrapping_add(registers.top),
        base: stack.wrapping_add(registers.base),
        free: heap.free,
        fuel: registers.fuel,
        remembered: remembered.wrapping_add(heap.remembered.len()),
        remembered_limit: remembered.wrapping_add(heap.remembered.capacity() - 1),
        code: code.words.as_mut_ptr(),
        heap: heap.space.as_mut_ptr(),
        heap_limit: heap.limit,
        stack_limit: stack.wrapping_add(stack_limit),
        old_start: heap.old_start,
    };
    // SAFETY: by the argument at the top of this file. The buffers are borrowed for the whole
    // call, and the code leaves its pointers within them. It has filled the remembered set up
    // to its pointer, which it never moves past the capacity.
    let registers = unsafe {
        B::call(&mut context);
        heap.remembered
            .set_len(context.remembered.offset_from_unsigned(remembered));
        Registers {
            next: context.next,
            node: context.node,
            top: context.top.offset_from_unsigned(stack),
            base: context.base.offset_from_unsigned(stack),
            fuel: context.fuel,
        }
    };
    heap.free = context.free;
    debug_assert!(heap.free <= heap.nursery().end && registers.top <= stack_limit + code.reach);
    registers
}
