//! The references that the machine holds for its caller, who never sees an address.

use rustc_hash::FxHashMap;

use super::layout::Ref;

#[derive(Default)]
pub struct Held {
    stack: Vec<Ref>,
    /// Entries below this are unchanged since the last collection, so they are not young.
    unchanged: usize,
    /// Values that the caller has labelled, and the label at each of their addresses.
    labelled: Vec<Ref>,
    labels: FxHashMap<Ref, u32>,
    labelled_before: usize,
}

impl Held {
    pub fn len(&self) -> usize {
        self.stack.len()
    }

    pub fn bytes(&self) -> usize {
        4 * (self.stack.capacity() + self.labelled.capacity()) + 9 * self.labels.capacity()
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

    /// The label of `object`, which is given the next one if it has none; and whether it is new.
    pub fn label(&mut self, object: Ref) -> (u32, bool) {
        let next = self.labelled.len() as u32;
        let label = *self.labels.entry(object).or_insert(next);
        if label == next {
            self.labelled.push(object);
        }
        (label, label == next)
    }

    pub fn clear(&mut self) {
        // Clearing a table takes time in its capacity, which one large result can leave huge.
        if self.labels.capacity() > 1024 {
            *self = Self::default();
        }
        self.stack.clear();
        self.labelled.clear();
        self.labels.clear();
        (self.unchanged, self.labelled_before) = (0, 0);
    }

    /// Holds the interpreter's registers for the length of a collection.
    pub fn borrow_registers(&mut self, node: Ref, registers: &[Ref]) {
        self.stack.push(node);
        self.stack.extend(registers);
    }

    /// Puts the registers back, and returns the node.
    pub fn return_registers(&mut self, registers: &mut [Ref]) -> Ref {
        for register in registers.iter_mut().rev() {
            *register = self.pop();
        }
        self.pop()
    }

    /// Passes each reference, or with `only_new` each that may be young, through `relocate`.
    pub fn relocate(&mut self, only_new: bool, mut relocate: impl FnMut(Ref) -> Ref) {
        if !only_new {
            (self.unchanged, self.labelled_before) = (0, 0);
        }
        for object in &mut self.stack[self.unchanged..] {
            *object = relocate(*object);
        }
        let moving = &mut self.labelled[self.labelled_before..];
        for object in moving.iter_mut() {
            self.labels.remove(object);
            *object = relocate(*object);
        }
        self.labels
            .extend(moving.iter().copied().zip(self.labelled_before as u32..));
        (self.unchanged, self.labelled_before) = (self.stack.len(), self.labelled.len());
    }
}
