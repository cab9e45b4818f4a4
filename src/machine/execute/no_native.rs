//! Replaces the module `native` when the feature `native` is off, or the processor has no back end. This
//! `Tier` never translates anything, so all code is interpreted.

use super::Engine;
use crate::machine::code::{Code, Linker};
use crate::machine::memory::Account;
use crate::machine::memory::Heap;
use crate::machine::memory::Stack;
use crate::machine::memory::layout::Registers;

pub struct Tier;

impl Tier {
    pub fn new(_: Option<Engine>, _: &Account) -> Self {
        Self
    }

    pub fn bytes(&self) -> usize {
        0
    }

    pub fn open(&mut self, _: &mut Linker) -> bool {
        false
    }

    pub fn note_interpreted(&mut self, _: u64) {}

    pub fn note_crossing(&mut self) {}

    pub fn is_due(&self) -> bool {
        false
    }

    pub fn translate(&mut self, _: &mut Linker) {}

    /// # Safety
    ///
    /// The caller must have found a gate that has native code. No gate has any in this build, so this
    /// function is never called.
    #[allow(unsafe_code)]
    pub unsafe fn run(&self, _: &mut Code, _: &mut Heap, _: &mut Stack, _: Registers) -> Registers {
        unreachable!("no gate is ever opened")
    }
}
