//! A cache of bounded size, in which a reader remembers values that it has read. When the cache is full or
//! memory runs out, it drops old entries instead of returning an error.

use std::hash::Hash;

use super::tuning::CACHE_SHARE;
use crate::machine::{Account, Table};

/// Returns the size limit for a cache: `wanted` bytes, but no more than a fixed share of the run's memory
/// limit.
pub fn cache_bytes(account: &Account, wanted: usize) -> usize {
    wanted.min(account.limit() / CACHE_SHARE)
}

/// A hash table with two generations. Entries go into `newer`. When that is full, `older` is dropped and
/// `newer` takes its place. So the most recent entries, which are the likeliest to be needed, always survive.
pub struct Memo<K, V> {
    newer: Table<K, V>,
    older: Table<K, V>,
    pub max_bytes: usize,
}

impl<K: Hash + Eq, V: Copy> Memo<K, V> {
    pub fn new(account: &Account, wanted_bytes: usize) -> Self {
        Self {
            newer: Table::new(account),
            older: Table::new(account),
            max_bytes: cache_bytes(account, wanted_bytes),
        }
    }

    #[inline]
    pub fn get(&self, key: &K) -> Option<V> {
        self.newer.get(key).or_else(|| self.older.get(key)).copied()
    }

    #[inline]
    pub fn insert(&mut self, key: K, value: V) {
        // Each generation may use half of `max_bytes`, and growing doubles a table. So `newer` may grow only
        // while it uses at most a quarter.
        if self.newer.is_full()
            && (4 * self.newer.bytes() > self.max_bytes || self.newer.grow().is_err())
        {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        if let Ok(entry) = self.newer.entry(key) {
            entry.insert_entry(value);
        }
    }

    pub fn clear(&mut self) {
        self.newer.clear();
        self.older.clear();
    }
}
