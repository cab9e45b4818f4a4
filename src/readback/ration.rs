//! Limits how many fingerprints read-back takes, so that they barely slow down a result without repeats.
//!
//! It works like a token bucket. A fingerprint costs `FINGERPRINT_PRICE` credits. A value that is read
//! without a fingerprint earns one credit, and a fingerprint that finds a repeat earns credit for each node
//! that it saves. When the credit runs out, no fingerprints are taken until there is enough for a *burst* of
//! `BURST` of them.

use super::tuning::{BURST, FINGERPRINT_PRICE, FIRST_BURSTS, MAX_BURSTS, SKIPPED_NODE_REWARD};

pub struct Ration {
    credit: u64,
    /// The credit required before the next fingerprint is allowed. It is the price of one fingerprint during
    /// a burst, and the price of a whole burst after the credit has run out.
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
    /// Returns whether `values` values may be fingerprinted, and if so deducts the price. If not, the caller
    /// will read those values in full, which earns one credit each.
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

    /// Returns the price of `values` fingerprints that [`allows`](Self::allows) granted but the caller did
    /// not take.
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
