//! A map from heap objects to numbers, which stays correct when the collector moves the objects. Read-back
//! uses it to recognise a value that it has met before. The objects in the map are roots.

use super::account::Account;
use super::charged::{List, Table};
use super::copier::Copier;
use super::layout::Ref;
use crate::error::Result;

pub struct Numbered {
    /// The objects in the order in which they were numbered. The `Option` is scratch space: it holds an
    /// object's number while a collection moves the object.
    objects: List<(Ref, Option<u32>)>,
    numbers: Table<Ref, u32>,
    /// How many of `objects` were there at the last collection. Those are old, so a minor collection skips
    /// them.
    collected: usize,
}

impl Numbered {
    pub fn new(account: &Account) -> Self {
        Self {
            objects: List::new(account),
            numbers: Table::new(account),
            collected: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.objects.is_empty()
    }

    /// Returns the number of `object`. If `object` has no number yet, it is given the number `new`.
    #[inline(always)]
    pub fn number_or(&mut self, object: Ref, new: u32) -> Result<u32> {
        let number = *self.numbers.entry(object)?.or_insert(new);
        if number == new {
            self.objects.push((object, None))?;
        }
        Ok(number)
    }

    #[inline(always)]
    pub fn number(&mut self, object: Ref) -> Option<&mut u32> {
        self.numbers.get_mut(&object)
    }

    /// Moves the numbered objects to the old generation, and enters their numbers under their new addresses.
    /// With `only_new`, it handles only the objects that were numbered since the last collection.
    pub(super) fn relocate(&mut self, only_new: bool, copier: &mut Copier) -> Result<()> {
        let first = if only_new { self.collected } else { 0 };
        self.collected = self.objects.len();
        for (object, number) in &mut self.objects[first..] {
            *number = self.numbers.remove(object);
            *object = copier.promote(*object);
        }
        for &(object, number) in &self.objects[first..] {
            // Removing an indirection merges an evaluated thunk with its value. If both had numbers, the
            // merged object keeps the number that was given first.
            if let Some(number) = number {
                self.numbers.entry(object)?.or_insert(number);
            }
        }
        Ok(())
    }
}
