//! The numbers that sizes are counted in: exact ones, and logarithms for a first look.

use num_bigint::BigUint;

pub trait Amount: Clone + Default {
    fn one() -> Self;
    fn add(&mut self, other: &Self);
    /// Adds to `work` about how many word operations that takes, beyond reading both.
    fn times(&self, other: &Self, work: &mut usize) -> Self;
    /// The memory that it holds.
    fn bytes(&self) -> usize;
    /// The sum of a variable's de Bruijn indices, given its occurrences and those of its lambda's body.
    fn indices(
        uses: OccurrenceDepths<Self>,
        scope: OccurrenceDepths<Self>,
        work: &mut usize,
    ) -> Self;
}

/// How often something occurs in a written-out term, and the sum of the depths at which it does.
#[derive(Clone, Default)]
pub struct OccurrenceDepths<N> {
    pub count: N,
    pub depths: N,
}

impl<N: Amount> OccurrenceDepths<N> {
    pub fn once() -> Self {
        Self {
            count: N::one(),
            depths: N::default(),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.count.add(&other.count);
        self.depths.add(&other.depths);
    }

    pub fn go_under_lambda(&mut self) {
        self.depths.add(&self.count);
    }

    /// The occurrences of something that has these in a term, which itself has those of `outer`.
    pub fn within(&self, outer: &Self, work: &mut usize) -> Self {
        let mut depths = self.depths.times(&outer.count, work);
        depths.add(&self.count.times(&outer.depths, work));
        Self {
            count: self.count.times(&outer.count, work),
            depths,
        }
    }

    pub fn bytes(&self) -> usize {
        self.count.bytes() + self.depths.bytes()
    }
}

impl Amount for BigUint {
    fn one() -> Self {
        1_u8.into()
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

    fn times(&self, other: &Self, work: &mut usize) -> Self {
        let [less, more] = [self.bits().min(other.bits()), self.bits().max(other.bits())];
        // Long numbers are multiplied in about n√n.
        *work = work.saturating_add((more / 64 * (less / 64).isqrt()) as usize);
        self * other
    }

    fn bytes(&self) -> usize {
        // One digit needs no block of the allocator's.
        match self.iter_u64_digits().len() {
            0 | 1 => 0,
            digits => 16 + 8 * digits,
        }
    }

    fn indices(
        uses: OccurrenceDepths<Self>,
        scope: OccurrenceDepths<Self>,
        work: &mut usize,
    ) -> Self {
        uses.depths - (uses.count / scope.count).times(&scope.depths, work)
    }
}

/// A number as its logarithm to base 2, which stops growing at the largest that can be held.
#[derive(Clone, Copy)]
pub struct Logarithm(pub f64);

impl Default for Logarithm {
    fn default() -> Self {
        Self(f64::NEG_INFINITY)
    }
}

impl Amount for Logarithm {
    fn one() -> Self {
        Self(0.0)
    }

    fn add(&mut self, other: &Self) {
        let (less, more) = (self.0.min(other.0), self.0.max(other.0));
        self.0 = if less.is_finite() {
            more + (1.0 + (less - more).exp2()).log2()
        } else {
            more
        };
    }

    fn times(&self, other: &Self, _: &mut usize) -> Self {
        Self((self.0 + other.0).min(f64::MAX))
    }

    fn bytes(&self) -> usize {
        0
    }

    /// That takes a difference, which would lose all precision. Without it, a size is a lower bound.
    fn indices(_: OccurrenceDepths<Self>, _: OccurrenceDepths<Self>, _: &mut usize) -> Self {
        Self::default()
    }
}
