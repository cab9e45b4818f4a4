//! A vector and a hash table that charge their memory to the run's [`Account`] before they grow. Growing past
//! the memory limit returns an error.

use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::ops::{Deref, DerefMut, Range};

use rustc_hash::FxHashMap;

use super::account::{Account, Charge};
use crate::error::Result;

pub struct List<T> {
    items: Vec<T>,
    charge: Charge,
}

impl<T> List<T> {
    pub fn new(account: &Account) -> Self {
        Self::reusing(Vec::new(), account)
    }

    /// Wraps an existing vector. The capacity that `items` already has counts as the caller's memory, so
    /// nothing is charged until the list grows.
    pub fn reusing(items: Vec<T>, account: &Account) -> Self {
        let charge = account.empty_charge();
        Self { items, charge }
    }

    pub fn into_vec(self) -> Vec<T> {
        self.items
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) -> Result<()> {
        if self.items.len() == self.items.capacity() {
            return self.grow_and_push(item);
        }
        self.items.push(item);
        Ok(())
    }

    #[cold]
    fn grow_and_push(&mut self, item: T) -> Result<()> {
        self.grow(1).map(|()| self.items.push(item))
    }

    #[inline(always)]
    pub fn extend(
        &mut self,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
    ) -> Result<()> {
        let items = items.into_iter();
        if items.len() > self.items.capacity() - self.items.len() {
            self.grow(items.len())?;
        }
        self.items.extend(items);
        Ok(())
    }

    /// Makes room for at least `more` items. The capacity doubles while memory is plentiful. Near the limit
    /// it grows by as little as an eighth, which still keeps a push at amortised constant time.
    #[cold]
    fn grow(&mut self, more: usize) -> Result<()> {
        let (length, size) = (self.items.len(), size_of::<T>());
        let plenty = self.charge.account().available() / 4 / size;
        let more = more.max(plenty.clamp(length / 8, length)).max(256 / size);
        self.charge
            .set(size.saturating_mul(length.saturating_add(more)))?;
        self.items.reserve_exact(more);
        Ok(())
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        self.items.pop()
    }

    #[inline(always)]
    pub fn pop_if(&mut self, wanted: impl FnOnce(&mut T) -> bool) -> Option<T> {
        self.items.pop_if(wanted)
    }

    pub fn truncate(&mut self, length: usize) {
        self.items.truncate(length);
    }

    pub fn remove(&mut self, range: Range<usize>) {
        self.items.drain(range);
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> DerefMut for List<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}

pub struct Table<K, V> {
    entries: FxHashMap<K, V>,
    charge: Charge,
}

impl<K: Hash + Eq, V> Table<K, V> {
    pub fn new(account: &Account) -> Self {
        Self {
            entries: FxHashMap::default(),
            charge: account.empty_charge(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.charge.bytes()
    }

    /// Returns whether inserting one more entry would make the table grow.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.entries.len() == self.entries.capacity()
    }

    #[inline(always)]
    pub fn entry(&mut self, key: K) -> Result<Entry<'_, K, V>> {
        if self.is_full() {
            self.grow()?;
        }
        Ok(self.entries.entry(key))
    }

    /// Makes room for at least one more entry. The charge is estimated from the layout of `HashMap`: each
    /// slot has one control byte besides its entry, and an eighth of the slots stay empty.
    #[cold]
    pub fn grow(&mut self) -> Result<()> {
        let bytes_for = |entries: usize| (entries + entries / 7 + 1) * (size_of::<(K, V)>() + 1);
        // While it rehashes, the map holds both its old table and a new one of twice the size.
        self.charge.set(3 * self.charge.bytes().max(bytes_for(2)))?;
        self.entries.reserve(1);
        self.charge.lower_to(bytes_for(self.entries.capacity()));
        Ok(())
    }

    #[inline(always)]
    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.entries.get_mut(key)
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.entries.remove(key)
    }

    /// Removes all entries but keeps the capacity. It takes time in proportion to the capacity, however few
    /// entries there are.
    pub fn clear(&mut self) {
        self.entries.clear();
    }
}
