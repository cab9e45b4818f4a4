//! The references that the machine holds for its caller, who never sees an address.

use super::copier::Copier;
use super::layout::Ref;

#[derive(Default)]
pub struct Held {
    stack: Vec<Ref>,
    /// Entries below this are unchanged since the last collection, and it left none of them young.
    unchanged: usize,
}

impl Held {
    pub fn len(&self) -> usize {
        self.stack.len()
    }

    pub fn bytes(&self) -> usize {
        4 * self.stack.capacity()
    }

    #[inline(always)]
    pub fn push(&mut self, object: Ref) {
        self.stack.push(object);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Ref {
        let object = self.stack.pop().expect("the caller holds a value");
        self.unchanged = self.unchanged.min(self.stack.len());
        object
    }

    #[inline(always)]
    pub fn top(&self) -> Ref {
        *self.stack.last().expect("the caller holds a value")
    }

    pub fn raise(&mut self, count: usize) {
        let position = self.stack.len() - 1 - count;
        self.stack[position..].rotate_left(1);
        self.unchanged = self.unchanged.min(position);
    }

    pub fn get(&self, position: usize) -> Ref {
        self.stack[position]
    }

    /// The reference that has `above` others over it.
    #[inline(always)]
    pub fn below(&self, above: usize) -> Ref {
        self.stack[self.stack.len() - 1 - above]
    }

    pub fn newest(&self) -> impl Iterator<Item = Ref> {
        self.stack.iter().rev().copied()
    }

    /// Replaces the top `count` by those that had so many others above them, the last one on top.
    pub fn rearrange(&mut self, count: usize, picks: impl IntoIterator<Item = usize>) {
        let end = self.stack.len();
        for above in picks {
            self.stack.push(self.stack[end - 1 - above]);
        }
        self.stack.drain(end - count..end);
        self.unchanged = self.unchanged.min(end - count);
    }

    pub fn clear(&mut self) {
        self.stack.clear();
        self.unchanged = 0;
    }

    /// Holds the interpreter's registers for the length of a collection.
    pub fn borrow_registers(&mut self, node: Ref, registers: &[u32]) {
        self.stack.push(node);
        self.stack.extend(registers.iter().copied().map(Ref));
    }

    /// Puts the registers back, and returns the node.
    pub fn return_registers(&mut self, registers: &mut [u32]) -> Ref {
        for register in registers.iter_mut().rev() {
            *register = self.pop().0;
        }
        self.pop()
    }

    /// Has the copier relocate each reference, or with `only_new` each that may be young.
    pub fn relocate(&mut self, only_new: bool, copier: &mut Copier) {
        let first = if only_new { self.unchanged } else { 0 };
        self.unchanged = self.stack.len();
        for (at, object) in self.stack.iter_mut().enumerate().skip(first).rev() {
            if copier.relocate_all(std::slice::from_mut(&mut object.0)) {
                self.unchanged = at;
            }
        }
    }
}
