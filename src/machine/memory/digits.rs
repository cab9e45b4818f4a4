//! The digits of large integers. They are stored outside the heap, so that collections never copy them.
//!
//! Each number has an *owner*: a heap object whose only field is the number's position in [`Digits`]. When a
//! collection finds an owner dead, it frees that owner's number.

use num_bigint::BigInt;

use super::account::{Account, Charge};
use super::layout::{Ref, header};
use crate::error::Result;

/// The bytes charged for each number in addition to its digits. They include the number's share of the vector
/// `Digits::numbers` just after that vector has doubled.
const OVERHEAD_BYTES: usize = 96;

pub struct Digits {
    /// Each number, with the heap object that owns it. The first `old_count` numbers have owners in the old
    /// generation, so a minor collection can skip them.
    numbers: Vec<(Ref, BigInt)>,
    old_count: usize,
    charge: Charge,
    pub(super) new_bytes: usize,
    pub(super) old_bytes: usize,
    /// The bytes of the numbers with old owners just after the last major collection. Another major
    /// collection is due when `old_bytes` has grown far beyond this.
    pub(super) lasting_bytes: usize,
    pub(super) wants_major_collection: bool,
}

fn bytes_of(number: &BigInt) -> usize {
    OVERHEAD_BYTES + number.bits() as usize / 8
}

impl Digits {
    pub fn new(account: &Account) -> Self {
        Self {
            numbers: Vec::new(),
            old_count: 0,
            charge: account.empty_charge(),
            new_bytes: 0,
            old_bytes: 0,
            lasting_bytes: 0,
            wants_major_collection: false,
        }
    }

    pub fn bytes(&self) -> usize {
        self.charge.bytes()
    }

    #[inline(always)]
    pub fn get(&self, position: u32) -> &BigInt {
        &self.numbers[position as usize].1
    }

    /// Stores `number` and returns its position. The caller must write that position into the field of
    /// `owner`.
    #[inline(always)]
    pub(super) fn add(&mut self, owner: Ref, number: BigInt) -> Result<u32> {
        let bytes = bytes_of(&number);
        self.charge.set(self.bytes() + bytes)?;
        self.new_bytes += bytes;
        self.numbers.push((owner, number));
        Ok(self.numbers.len() as u32 - 1)
    }

    /// Frees the numbers whose owners have died, and writes each remaining number's new position into its
    /// owner. Call it after a collection has copied the live objects out of `from`. `to` is the new space of
    /// a major collection, or `None` after a minor one.
    pub(super) fn sweep(&mut self, from: &mut [u32], to: Option<&mut [u32]>, old_start: Ref) {
        let is_major = to.is_some();
        if is_major {
            (self.old_count, self.old_bytes, self.wants_major_collection) = (0, 0, false);
        }
        let (first, mut young_bytes) = (self.old_count, 0);
        let moved = |(owner, number): (Ref, BigInt)| {
            (from[owner.index()] == header::FORWARDED.0)
                .then(|| (Ref(from[owner.index() + 1]), number))
        };
        let mut kept = Vec::from_iter(self.numbers.drain(first..).filter_map(moved));
        kept.sort_by_key(|(owner, _)| *owner < old_start);
        let space = to.unwrap_or(from);
        for (position, (owner, number)) in (first as u32..).zip(&kept) {
            space[owner.index() + 1] = position;
            if *owner < old_start {
                young_bytes += bytes_of(number);
            } else {
                (self.old_count, self.old_bytes) =
                    (self.old_count + 1, self.old_bytes + bytes_of(number));
            }
        }
        self.numbers.append(&mut kept);
        self.charge.lower_to(self.old_bytes + young_bytes);
        self.new_bytes = 0;
        if is_major {
            self.lasting_bytes = self.old_bytes;
        }
    }
}
