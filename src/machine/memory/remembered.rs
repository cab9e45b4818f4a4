//! The remembered set: the old objects that may refer to young ones.

use super::account::{Account, Charge};
use super::layout::Ref;
use super::tuning::REMEMBERED_ROOM;
use crate::error::Result;

/// It can grow where nothing is allocated, as when a deep stack of old thunks is updated. So whoever
/// adds to it must stop soon after it is full, for the machine to make room.
pub struct Remembered {
    pub objects: Vec<Ref>,
    /// How many it may have. Its vector has room for [`REMEMBERED_ROOM`] more.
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
        // A collection writes the next set beside this one.
        self.charge
            .set(2 * size_of::<Ref>() * (most + REMEMBERED_ROOM))?;
        self.objects.reserve_exact(most + REMEMBERED_ROOM - length);
        self.most = most;
        Ok(())
    }
}
