//! Stands in for the native tier where it is left out, or the processor has no back end.

use super::Engine;
use super::code::Code;
use super::heap::Heap;
use super::layout::Registers;
use super::link::Linker;
use super::stack::Stack;

pub struct Tier;

impl Tier {
    pub fn new(_: Option<Engine>) -> Self {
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

    pub fn translate(&mut self, _: &mut Linker, _: usize) {}

    pub fn run(&self, _: &mut Code, _: &mut Heap, _: &mut Stack, _: Registers) -> Registers {
        unreachable!("no gate is ever opened")
    }
}
