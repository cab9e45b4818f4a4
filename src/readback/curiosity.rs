//! Rationing the search for repeats, so that a result without any is not read more slowly.

/// What a fingerprint and its look-up cost, as a multiple of what a value earns by being read.
const PRICE: u64 = 96;
/// Fingerprints are taken in bursts of so many, since a repeat shows only to two of them.
const BURST: u64 = 1024;
/// What a node earns by being skipped.
const REWARD: u64 = 24;
const MAX_CREDIT: u64 = 64 * BURST * PRICE;

pub struct Curiosity {
    credit: u64,
    /// The credit that the next fingerprint needs.
    needed: u64,
}

impl Default for Curiosity {
    fn default() -> Self {
        Self {
            credit: 4 * BURST * PRICE,
            needed: PRICE,
        }
    }
}

impl Curiosity {
    /// Whether to take the fingerprints of so many values, which will otherwise be read.
    #[inline(always)]
    pub fn allows(&mut self, values: usize) -> bool {
        let price = PRICE * values as u64;
        if self.credit < self.needed.max(price) {
            self.credit += values as u64;
            self.needed = BURST * PRICE;
            return false;
        }
        (self.credit, self.needed) = (self.credit - price, PRICE);
        true
    }

    pub fn reward(&mut self, skipped_nodes: u64) {
        let earned = skipped_nodes.saturating_mul(REWARD);
        self.credit = self.credit.saturating_add(earned).min(MAX_CREDIT);
    }
}
