//! Shares out memory so that no verdict depends on the computer or on the number of threads.
//!
//! An *attempt* is one run of one program on the machine. Its memory limit depends only on its limit on
//! steps. If the computer cannot give that memory to all threads at once, some threads wait. Only the user's
//! `--max-memory` can lower the limit of an attempt.

use std::sync::{Condvar, Mutex, PoisonError};

const LEAST_BYTES: u64 = 32 << 20;
const BYTES_PER_STEP: u64 = 1024;
const MOST_BYTES: u64 = 4 << 30;
/// A run of a program with more steps than this is *long*: it gets a new machine, and borrows its memory from
/// the [`Pool`]. A shorter run of a flock reuses one of its thread's machines.
pub const MAX_SHARED_STEPS: u64 = 10_000;
/// How many machines for short runs each thread can have at once: one reads normal forms, and one measures
/// them.
const MACHINES_PER_THREAD: usize = 2;

pub struct Pool {
    total: usize,
    /// The most bytes for one run of a program: `caps[0]` for a run of up to [`MAX_SHARED_STEPS`] steps, and
    /// `caps[1]` for a longer run.
    caps: [usize; 2],
    free: Mutex<usize>,
    has_grown: Condvar,
}

/// Bytes that are borrowed from a [`Pool`]. They go back to the pool when the loan is dropped.
pub struct Loan<'a>(&'a Pool, usize);

impl Pool {
    pub fn new(total: usize) -> Self {
        Self {
            total,
            caps: [usize::MAX; 2],
            free: Mutex::new(total),
            has_grown: Condvar::new(),
        }
    }

    /// A pool that never exceeds `total` bytes, for `--max-memory`. Half is lent to runs of over
    /// [`MAX_SHARED_STEPS`] steps. The other half is divided equally among the machines that the threads keep
    /// for shorter runs.
    pub fn strict(total: usize, threads: usize) -> Self {
        Self {
            caps: [total / 2 / threads / MACHINES_PER_THREAD, total / 2],
            ..Self::new(total / 2)
        }
    }

    pub fn limit_for(&self, steps: u64) -> usize {
        let bytes = LEAST_BYTES.saturating_add(steps.saturating_mul(BYTES_PER_STEP));
        let cap = self.caps[usize::from(steps > MAX_SHARED_STEPS)];
        usize::try_from(bytes.min(MOST_BYTES)).map_or(cap, |bytes| bytes.min(cap))
    }

    /// Blocks until `bytes` bytes are free, and borrows them. A request for more than the whole pool waits
    /// for the whole pool, and borrows that.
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
