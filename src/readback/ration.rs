//! Rationing fingerprints, so that a result without repeats is not read more slowly.

use super::tuning::{BURST, FINGERPRINT_PRICE, FIRST_BURSTS, MAX_BURSTS, SKIPPED_NODE_REWARD};

pub struct Ration {
    credit: u64,
    /// The credit that the next fingerprint needs: its own price within a burst, and else a burst's.
    needed: u64,
}

impl Default for Ration {
    fn default() -> Self {
        Self {
            credit: FIRST_BURSTS * BURST * FINGERPRINT_PRICE,
            needed: FINGERPRINT_PRICE,
        }
    }
}

impl Ration {
    /// Whether to take the fingerprints of so many values, which will otherwise be read.
    #[inline(always)]
    pub fn allows(&mut self, values: usize) -> bool {
        let price = FINGERPRINT_PRICE * values as u64;
        if self.credit < self.needed.max(price) {
            self.credit += values as u64;
            self.needed = BURST * FINGERPRINT_PRICE;
            return false;
        }
        (self.credit, self.needed) = (self.credit - price, FINGERPRINT_PRICE);
        true
    }

    /// Gives back the price of fingerprints that were allowed, and not taken.
    pub fn refund(&mut self, values: usize) {
        self.credit += FINGERPRINT_PRICE * values as u64;
    }

    pub fn reward(&mut self, skipped_nodes: u64) {
        let earned = skipped_nodes.saturating_mul(SKIPPED_NODE_REWARD);
        self.credit = self
            .credit
            .saturating_add(earned)
            .min(MAX_BURSTS * BURST * FINGERPRINT_PRICE);
    }
}
