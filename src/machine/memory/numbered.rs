//! Objects that have been given a number, which they keep when they move. They are roots.

use super::account::Account;
use super::charged::{List, Table};
use super::copier::Copier;
use super::layout::Ref;
use crate::error::Result;

pub struct Numbered {
    /// Oldest first. The number beside each is only used during a collection.
    objects: List<(Ref, Option<u32>)>,
    numbers: Table<Ref, u32>,
    /// How many of the objects the last collection saw.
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

    /// The object's number, which becomes `new` if it had none.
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

    /// Promotes each object, or with `only_new` each that may be young.
    pub(super) fn relocate(&mut self, only_new: bool, copier: &mut Copier) -> Result<()> {
        let first = if only_new { self.collected } else { 0 };
        self.collected = self.objects.len();
        for (object, number) in &mut self.objects[first..] {
            *number = self.numbers.remove(object);
            *object = copier.promote(*object);
        }
        for &(object, number) in &self.objects[first..] {
            // A thunk and its value become one object, which keeps the older number.
            if let Some(number) = number {
                self.numbers.entry(object)?.or_insert(number);
            }
        }
        Ok(())
    }
}
