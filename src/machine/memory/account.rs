//! The one account of a run's memory.
//!
//! Whatever can grow with the program, its input or its result holds a [`Charge`], and raises that
//! before it grows. So the sum of the charges bounds the memory, and never passes the limit.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::tuning::LEAST_BYTES;
use crate::budget;
use crate::error::{ByteCount, Error, Result};
use crate::message::{Message, Setting};

/// Only one thread uses it at a time. It is atomic so that a machine can move between threads.
struct Ledger {
    stated_limit: usize,
    /// Lower than the stated limit if the rest of the process has taken some of that.
    limit: usize,
    charged: AtomicUsize,
}

#[derive(Clone)]
pub struct Account(Arc<Ledger>);

impl Account {
    /// It has `limit` bytes, or `room` if that is less.
    pub fn new(limit: usize, room: u64) -> Self {
        let room = usize::try_from(room).unwrap_or(usize::MAX);
        Self(Arc::new(Ledger {
            stated_limit: limit,
            limit: limit.min(room).clamp(LEAST_BYTES, usize::MAX / 4),
            charged: AtomicUsize::new(0),
        }))
    }

    /// In bytes. It is at most a quarter of the address space, so that sums of a few sizes cannot overflow.
    pub fn limit(&self) -> usize {
        self.0.limit
    }

    /// The bytes that nothing has been charged for.
    pub fn available(&self) -> usize {
        self.limit() - self.0.charged.load(Relaxed)
    }

    pub fn empty_charge(&self) -> Charge {
        Charge {
            account: self.clone(),
            bytes: 0,
            is_mapped: false,
        }
    }

    /// For pages that come straight from the system, which the allocator cannot count in the [`budget`].
    pub fn mapped_charge(&self) -> Charge {
        let mut charge = self.empty_charge();
        charge.is_mapped = true;
        charge
    }

    pub fn charge(&self, bytes: usize) -> Result<Charge> {
        let mut charge = self.empty_charge();
        charge.set(bytes).map(|()| charge)
    }

    #[cold]
    pub fn exhausted(&self) -> Error {
        let limit = ByteCount(self.0.stated_limit as u64);
        let text = format!(
            "out of memory: the program has no normal form, or the run needs more than the memory \
             limit of {limit}"
        );
        Error::limit(Message::about(text, Setting::MaxMemory))
    }
}

/// Bytes of an account, which go back to it when this is dropped.
pub struct Charge {
    account: Account,
    bytes: usize,
    is_mapped: bool,
}

impl Charge {
    pub fn account(&self) -> &Account {
        &self.account
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The most that it could be set to.
    pub fn affordable(&self) -> usize {
        self.bytes + self.account.available()
    }

    /// If that is more than the account has, it stays as it was.
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.affordable() {
            return Err(self.account.exhausted());
        }
        self.record(bytes);
        Ok(())
    }

    #[inline(always)]
    pub fn raise_to(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            self.set(bytes)?;
        }
        Ok(())
    }

    pub fn lower_to(&mut self, bytes: usize) {
        self.record(bytes.min(self.bytes));
    }

    fn record(&mut self, bytes: usize) {
        let charged = &self.account.0.charged;
        charged.store(charged.load(Relaxed) - self.bytes + bytes, Relaxed);
        if self.is_mapped {
            budget::count(bytes as isize - self.bytes as isize);
        }
        self.bytes = bytes;
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.record(0);
    }
}
