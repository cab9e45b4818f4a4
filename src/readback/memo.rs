//! A table of what a reader has seen, which forgets rather than fails.

use std::hash::Hash;

use super::tuning::CACHE_SHARE;
use crate::machine::{Account, Table};

/// How many of the `wanted` bytes a cache may have.
pub fn cache_bytes(account: &Account, wanted: usize) -> usize {
    wanted.min(account.limit() / CACHE_SHARE)
}

/// It has two generations, and forgets only the older. So whatever its size, the entries that are
/// most likely to be needed next are never lost.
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
        // Each generation may have half, and growing doubles it.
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
