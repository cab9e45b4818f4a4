//! A short memory of the tokens that functions have been read back as.
//!
//! A result that shares functions repeats them, and giving the tokens out again is cheaper
//! than applying the function again. At the same depth, they are the same tokens.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::machine::Fingerprint;
use crate::term::Token;

/// When the log is this long, everything is forgotten.
const MAX_TOKENS: usize = 1 << 16;
/// A shorter term is read as fast as it is looked up.
const MIN_TOKENS: usize = 8;

/// A function, and the depth at which it is read.
pub type Key = (Fingerprint, u32);

#[derive(Default)]
pub struct Replay {
    log: Vec<Token>,
    /// The functions being read: each with its start in the log, and how many other values wait.
    open: Vec<(Key, usize, usize)>,
    finished: FxHashMap<Key, Range<usize>>,
}

impl Replay {
    #[inline(always)]
    pub fn note(&mut self, token: Token) {
        if !self.open.is_empty() {
            self.log.push(token);
        }
    }

    pub fn note_calls(&mut self, variable: Token, count: usize) {
        if !self.open.is_empty() {
            self.log
                .extend((0..count).flat_map(|_| [Token::App, variable]));
        }
    }

    /// To be called before each value is read, with how many are waiting.
    #[inline(always)]
    pub fn settle(&mut self, waiting: usize) {
        while let Some((key, start, _)) = self.open.pop_if(|open| open.2 == waiting) {
            if self.log.len() - start >= MIN_TOKENS {
                self.finished.insert(key, start..self.log.len());
            }
        }
        if self.log.len() > MAX_TOKENS {
            self.log.clear();
            self.open.clear();
            self.finished.clear();
        }
    }

    /// The function's tokens if they are known. If not, those noted from now on will be.
    pub fn recall(&mut self, key: Key, others_waiting: usize) -> Option<&[Token]> {
        let Some(known) = self.finished.get(&key).cloned() else {
            self.open.push((key, self.log.len(), others_waiting));
            return None;
        };
        if !self.open.is_empty() {
            self.log.extend_from_within(known.clone());
        }
        Some(&self.log[known])
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.log.as_slice()) + 48 * (self.open.len() + self.finished.len())
    }
}
