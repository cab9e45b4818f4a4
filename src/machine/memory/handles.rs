//! A stack of handles: references that the machine holds on behalf of read-back. Read-back names a value by
//! its position on this stack and never sees an address, so the collector is free to move the value.

use super::account::Account;
use super::charged::List;
use super::copier::Copier;
use super::layout::Ref;
use crate::error::Result;

pub struct Handles {
    stack: List<Ref>,
    /// The first `unchanged` entries of `stack` have not changed since the last collection, and refer to no
    /// young object. A minor collection skips them.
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

    /// Moves the handle that has `count` others above it to the top. With `count` 2, `a b c` becomes `b c a`.
    pub fn raise(&mut self, count: usize) {
        let position = self.stack.len() - 1 - count;
        self.stack[position..].rotate_left(1);
        self.unchanged = self.unchanged.min(position);
    }

    pub fn get(&self, position: usize) -> Ref {
        self.stack[position]
    }

    /// Returns the handle that has `above` others above it, so `below(0)` is the top.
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

    /// Replaces the top `count` handles by the handles that `picks` selects, pushed in order. Each pick is a
    /// distance from the top before the change. With `count` 2 and `picks` `[0, 1, 0]`, the stack `a b`
    /// becomes `b a b`.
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

    /// Replaces each handle by its address after this collection. With `only_new`, which is for a minor
    /// collection, it skips the handles that are known not to be young.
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
