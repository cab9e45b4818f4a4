//! Natural numbers of any size. A number is exact while its digits are few enough to store, and beyond that
//! only a lower bound is kept.

use std::rc::Rc;

use num_bigint::BigUint;

use crate::readback::Magnitude;

#[derive(Clone, Debug)]
pub enum Number {
    Exact(Rc<BigUint>),
    /// A lower bound on a number that is too large to store. The number is far larger than any limit on
    /// steps, so counting it down can never reach zero.
    Huge(Magnitude),
}

impl<T: Into<BigUint>> From<T> for Number {
    fn from(value: T) -> Self {
        Self::Exact(Rc::new(value.into()))
    }
}

impl Number {
    pub fn exact(&self) -> Option<&BigUint> {
        match self {
            Self::Exact(value) => Some(value),
            Self::Huge(_) => None,
        }
    }

    pub fn small(&self) -> Option<u64> {
        self.exact()?.try_into().ok()
    }

    pub fn magnitude(&self) -> Magnitude {
        match self {
            Self::Exact(value) => Magnitude::of(value),
            Self::Huge(magnitude) => *magnitude,
        }
    }
}

/// Does arithmetic on [`Number`]s, and counts the work so that the caller can charge it to the run's limits.
pub struct Arithmetic {
    /// A product or a power that would exceed 2^`max_power` is not computed exactly, and becomes a
    /// `Number::Huge`.
    max_power: u32,
    /// The total length, in 64-bit words, of the exact results since the caller last reset this count.
    pub work: u64,
}

impl Arithmetic {
    pub fn new(max_power: u32) -> Self {
        Self { max_power, work: 0 }
    }

    pub fn is_huge(&self, magnitude: Magnitude) -> bool {
        magnitude > Magnitude::power_of_two(self.max_power.into())
    }

    fn made(&mut self, value: BigUint) -> Number {
        self.work += value.bits() / 64;
        value.into()
    }

    pub fn add(&mut self, a: &Number, b: &Number) -> Number {
        match (a.exact(), b.exact()) {
            (Some(a), Some(b)) => self.made(a + b),
            _ => Number::Huge(a.magnitude().plus(b.magnitude())),
        }
    }

    pub fn multiply(&mut self, a: &Number, b: &Number) -> Number {
        match (a.small(), b.small()) {
            (Some(0), _) | (_, Some(1)) => return a.clone(),
            (_, Some(0)) | (Some(1), _) => return b.clone(),
            (Some(a), Some(b)) => return (u128::from(a) * u128::from(b)).into(),
            _ => {}
        }
        let magnitude = a.magnitude().times(b.magnitude());
        match (a.exact(), b.exact()) {
            (Some(a), Some(b)) if !self.is_huge(magnitude) => self.made(a * b),
            _ => Number::Huge(magnitude),
        }
    }

    /// Returns `base` to the power of `exponent`, which must not be zero.
    pub fn power(&mut self, base: &Number, exponent: &Number) -> Number {
        if matches!(base.small(), Some(0 | 1)) {
            return base.clone();
        }
        let magnitude = base.magnitude().to_the(exponent.magnitude());
        match (base.exact(), exponent.small()) {
            (Some(base), Some(exponent)) if !self.is_huge(magnitude) => {
                self.made(base.pow(exponent as u32))
            }
            _ => Number::Huge(magnitude),
        }
    }

    /// Returns `number - less`, where `less` must be small. A `Huge` number is returned unchanged:
    /// `Bits::over` lowers the final bound by a safety margin, which covers so small an error.
    pub fn subtract(&mut self, number: &Number, less: u64) -> Number {
        number
            .exact()
            .map_or_else(|| number.clone(), |value| self.made(value - less))
    }

    /// Returns `a / b`, where `b` must divide `a`. Returns `None` if either number is `Huge`.
    pub fn divide(&mut self, a: &Number, b: &Number) -> Option<Number> {
        Some(self.made(a.exact()? / b.exact()?))
    }
}
