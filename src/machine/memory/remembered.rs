//! The remembered set: the old objects that may refer to young ones.

use super::account::{Account, Charge};
use super::layout::Ref;
use super::tuning::REMEMBERED_ROOM;
use crate::error::Result;

/// The old objects that have been written to, which a minor collection treats as roots.
///
/// The set can grow while nothing is allocated, as when a deep stack of old thunks is updated, so the check
/// for a full nursery does not bound it. Code that adds to the set must stop soon after
/// [`is_full`](Self::is_full) becomes true, so that the machine can call [`make_room`](Self::make_room).
pub struct Remembered {
    pub objects: Vec<Ref>,
    /// The length at which the set counts as full. `objects` has capacity for [`REMEMBERED_ROOM`] more.
    most: usize,
    charge: Charge,
}

impl Remembered {
    pub(super) fn new(account: &Account) -> Self {
        Self {
            objects: Vec::new(),
            most: 0,
            charge: account.empty_charge(),
        }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.objects.len() >= self.most
    }

    pub fn make_room(&mut self) -> Result<()> {
        if !self.is_full() {
            return Ok(());
        }
        let length = self.objects.len();
        let most = length + length / 2 + REMEMBERED_ROOM;
        // The charge is doubled, because a collection builds the next remembered set while this one still
        // exists.
        self.charge
            .set(2 * size_of::<Ref>() * (most + REMEMBERED_ROOM))?;
        self.objects.reserve_exact(most + REMEMBERED_ROOM - length);
        self.most = most;
        Ok(())
    }
}
