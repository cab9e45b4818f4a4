//! Memory for attempts, such that no verdict depends on the computer or the number of threads.
//!
//! An attempt's limit follows from its steps alone. If the computer cannot give that to all threads at
//! once, some wait.

use std::sync::{Condvar, Mutex, PoisonError};

const LEAST_BYTES: u64 = 32 << 20;
const BYTES_PER_STEP: u64 = 1024;
const MOST_BYTES: u64 = 4 << 30;

pub fn limit_for(steps: u64) -> usize {
    let bytes = LEAST_BYTES.saturating_add(steps.saturating_mul(BYTES_PER_STEP));
    usize::try_from(bytes.min(MOST_BYTES)).unwrap_or(usize::MAX)
}

pub struct Pool {
    total: usize,
    free: Mutex<usize>,
    has_grown: Condvar,
}

/// Gives its bytes back when it is dropped.
pub struct Loan<'a>(&'a Pool, usize);

impl Pool {
    pub fn new(total: usize) -> Self {
        Self {
            total,
            free: Mutex::new(total),
            has_grown: Condvar::new(),
        }
    }

    /// Waits for so many bytes, or for the whole pool if it has fewer.
    pub fn borrow(&self, bytes: usize) -> Loan<'_> {
        let bytes = bytes.min(self.total);
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.has_grown.wait_while(free, |free| *free < bytes);
        *waited.unwrap_or_else(PoisonError::into_inner) -= bytes;
        Loan(self, bytes)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap_or_else(PoisonError::into_inner) += self.1;
        self.0.has_grown.notify_all();
    }
}
