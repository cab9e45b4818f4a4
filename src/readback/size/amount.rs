//! The two number types in which a size is computed: exact big integers, and logarithms. A quick pass with
//! logarithms shows whether the exact size is small enough to compute.

use num_bigint::BigUint;

pub trait Amount: Clone + Default {
    fn one() -> Self;
    fn add(&mut self, other: &Self);
    /// Returns the product. Adds to `work` an estimate of the word operations that multiplying takes, beyond
    /// reading the two numbers.
    fn times(&self, other: &Self, work: &mut usize) -> Self;
    /// The bytes that the number has allocated on the heap.
    fn bytes(&self) -> usize;
    /// Returns the sum of the de Bruijn indices of all occurrences of one variable. `uses` counts the
    /// occurrences of the variable, and `scope` counts the occurrences of its lambda's body.
    fn indices(
        uses: OccurrenceDepths<Self>,
        scope: OccurrenceDepths<Self>,
        work: &mut usize,
    ) -> Self;
}

/// How often a node occurs in the written-out term, and the sum of the depths of those occurrences. For `f`
/// in `\f.f (\x.f x)`, `count` is 2 and `depths` is 1 + 2.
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

    /// If `self` counts x in the term T, and `outer` counts T in U, this counts x in U.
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
        // Multiplying two numbers of n words takes about n√n word operations.
        *work = work.saturating_add((more / 64 * (less / 64).isqrt()) as usize);
        self * other
    }

    fn bytes(&self) -> usize {
        // A number of one 64-bit digit is stored inline, without an allocation.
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

/// A number that is stored as its logarithm to base 2. The logarithm saturates at `f64::MAX`.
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

    /// Returns zero. The real sum needs a subtraction, which would lose all precision in logarithms. Leaving
    /// the indices out makes the estimated size a lower bound.
    fn indices(_: OccurrenceDepths<Self>, _: OccurrenceDepths<Self>, _: &mut usize) -> Self {
        Self::default()
    }
}
