//! The account that counts all the memory of one run.
//!
//! Every structure that can grow with the program, its input or its result holds a [`Charge`], and raises
//! that charge before it grows. So the sum of the charges bounds the memory in use, and raising a charge
//! fails if the sum would exceed the limit.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::tuning::LEAST_BYTES;
use crate::budget;
use crate::error::{ByteCount, Error, Result};
use crate::message::{Message, Setting};

/// The state that all clones of an [`Account`] share. Only one thread uses it at a time: `charged` is atomic
/// only so that a machine can be sent to another thread.
struct Ledger {
    /// The limit in bytes as the user gave it, for error messages.
    stated_limit: usize,
    /// The limit in bytes that is enforced. It is lower than `stated_limit` if the rest of the process has
    /// already used part of that.
    limit: usize,
    charged: AtomicUsize,
}

#[derive(Clone)]
pub struct Account(Arc<Ledger>);

impl Account {
    /// Makes an account of `limit` bytes, or of `room` bytes if the process has only that much left. It never
    /// has less than `LEAST_BYTES`.
    pub fn new(limit: usize, room: u64) -> Self {
        let room = usize::try_from(room).unwrap_or(usize::MAX);
        Self(Arc::new(Ledger {
            stated_limit: limit,
            limit: limit.min(room).clamp(LEAST_BYTES, usize::MAX / 4),
            charged: AtomicUsize::new(0),
        }))
    }

    /// Returns the limit in bytes. It is at most a quarter of the address space, so that adding a few sizes
    /// cannot overflow.
    pub fn limit(&self) -> usize {
        self.0.limit
    }

    /// Returns how many more bytes can be charged before the limit is reached.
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

    /// Makes an empty charge for pages that are mapped directly from the operating system. The allocator
    /// never sees those pages, so this charge also counts its bytes in the process's [`budget`].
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

/// A number of bytes reserved from an [`Account`]. Dropping the charge returns them to the account.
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

    /// Returns the most bytes that this charge could be set to: its own bytes, plus all that the account has
    /// left.
    pub fn affordable(&self) -> usize {
        self.bytes + self.account.available()
    }

    /// Changes the charge to `bytes`. If the account cannot afford that, returns an error and leaves the
    /// charge unchanged.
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
