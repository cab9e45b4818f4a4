//! The references that the machine holds for its caller, who never sees an address.

use super::account::Account;
use super::charged::List;
use super::copier::Copier;
use super::layout::Ref;
use crate::error::Result;

pub struct Handles {
    stack: List<Ref>,
    /// Entries below this are unchanged since the last collection, and it left none of them young.
    unchanged: usize,
}

impl Handles {
    pub fn new(account: &Account) -> Self {
        Self {
            stack: List::new(account),
            unchanged: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.stack.len()
    }

    #[inline(always)]
    pub fn push(&mut self, object: Ref) -> Result<()> {
        self.stack.push(object)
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

    /// Moves to the top the reference that has `count` others above it.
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

    pub fn overwrite(&mut self, above: usize, object: Ref) {
        let position = self.stack.len() - 1 - above;
        self.stack[position] = object;
        self.unchanged = self.unchanged.min(position);
    }

    pub fn newest(&self) -> impl Iterator<Item = Ref> {
        self.stack.iter().rev().copied()
    }

    /// Replaces the top `count` by those that had so many others above them, the last one on top.
    pub fn rearrange(
        &mut self,
        count: usize,
        picks: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let end = self.stack.len();
        for above in picks {
            self.stack.push(self.stack[end - 1 - above])?;
        }
        self.stack.remove(end - count..end);
        self.unchanged = self.unchanged.min(end - count);
        Ok(())
    }

    pub fn truncate(&mut self, length: usize) {
        self.stack.truncate(length);
        self.unchanged = self.unchanged.min(length);
    }

    /// Has the copier relocate each reference, or with `only_new` each that may be young.
    pub(super) fn relocate(&mut self, only_new: bool, copier: &mut Copier) {
        let first = if only_new { self.unchanged } else { 0 };
        self.unchanged = self.stack.len();
        for (at, object) in self.stack.iter_mut().enumerate().skip(first).rev() {
            if copier.relocate_each(std::slice::from_mut(&mut object.0)) {
                self.unchanged = at;
            }
        }
    }
}
