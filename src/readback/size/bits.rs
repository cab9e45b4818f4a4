//! Numbers for the size of a normal form: exact where possible, and otherwise a lower bound of the form
//! 2^2^…^n.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use num_bigint::{BigUint, ParseBigIntError};

/// The length of a term in BLC, in bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bits {
    Exact(BigUint),
    /// A lower bound, for a size with too many digits to compute. The size exceeds 2^2^…^`power`, where
    /// `twos` is the number of twos. With `twos` = 2 and `power` = 100, it exceeds 2^2^100.
    Over {
        twos: usize,
        power: BigUint,
    },
}

/// Sizes are ordered by their lower bounds: `Over` compares as the number that it is known to exceed.
impl Ord for Bits {
    fn cmp(&self, other: &Self) -> Ordering {
        let ((own_twos, own), (other_twos, others)) = (self.tower(), other.tower());
        if own_twos > other_twos {
            return other.cmp(self).reverse();
        }
        // `self` has no more twos than `other`, so take a logarithm of `own` for each two that it lacks, and
        // then compare the tops. The logarithms round up, so `self` compares as less only if it certainly is.
        let logarithm = |number: BigUint, _| number.bits().into();
        let lowered = (own_twos..other_twos).take(8).fold(own.clone(), logarithm);
        lowered.cmp(others).then(own_twos.cmp(&other_twos))
    }
}

impl PartialOrd for Bits {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl FromStr for Bits {
    type Err = ParseBigIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let Some(tower) = text.strip_prefix("over 2^") else {
            return text.parse().map(Self::Exact);
        };
        let power = tower.trim_start_matches("2^");
        Ok(Self::Over {
            twos: 1 + (tower.len() - power.len()) / 2,
            power: power.parse()?,
        })
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(bits) => write!(out, "{bits}"),
            Self::Over { twos, power } => write!(out, "over {}{power}", "2^".repeat(*twos)),
        }
    }
}

/// The fraction by which [`Bits::over`] lowers an exponent, so that the result is a true lower bound. It is
/// far more than the rounding error in a `Magnitude`.
const MARGIN: f64 = 1e-6;

impl Bits {
    /// Turns `magnitude`, which must be at least 2³², into a lower bound. The top exponent is rounded down to
    /// five significant digits, because further digits may be wrong.
    pub fn over(magnitude: Magnitude) -> Self {
        let power = magnitude.logarithm();
        let safe = power.top * (1.0 - MARGIN);
        let zeros = (safe.log10() as u32).saturating_sub(4);
        let leading = (safe / 10_f64.powi(zeros as i32)) as u64;
        Self::Over {
            twos: 1 + power.twos,
            power: leading * BigUint::from(10_u8).pow(zeros),
        }
    }

    fn tower(&self) -> (usize, &BigUint) {
        match self {
            Self::Exact(bits) => (0, bits),
            Self::Over { twos, power } => (*twos, power),
        }
    }
}

/// An approximation of a huge number, as 2^2^…^`top`, where `twos` is the number of twos. `twos` is kept as
/// small as possible. Apart from rounding, no operation returns more than the true result.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Magnitude {
    twos: usize,
    top: f64,
}

/// `Magnitude::top` is at most 2^`MAX_TOP_POWER`, so that the sum of two tops still fits in an `f64`.
const MAX_TOP_POWER: f64 = 1020.0;

impl Magnitude {
    fn new(twos: usize, top: f64) -> Self {
        match twos {
            _ if top > MAX_TOP_POWER.exp2() => Self {
                twos: twos + 1,
                top: top.log2(),
            },
            1.. if top <= MAX_TOP_POWER => Self::new(twos - 1, top.exp2()),
            _ => Self { twos, top },
        }
    }

    pub fn power_of_two(power: f64) -> Self {
        Self::new(1, power)
    }

    pub fn of(number: &BigUint) -> Self {
        let dropped = number.bits().saturating_sub(64);
        let leading = (number >> dropped).iter_u64_digits().next().unwrap_or(0) as f64;
        match dropped {
            0 => Self::new(0, leading),
            _ => Self::power_of_two(leading.log2() + dropped as f64),
        }
    }

    /// The logarithm to base 2. `self` must be at least 1.
    fn logarithm(self) -> Self {
        match self.twos {
            0 => Self::new(0, self.top.log2()),
            twos => Self::new(twos - 1, self.top),
        }
    }

    fn exponential(self) -> Self {
        Self::new(self.twos + 1, self.top)
    }

    /// Divides by 2. A number of the form 2^2^n or higher is returned unchanged, because halving it would
    /// change `top` by less than the rounding error.
    pub fn halved(self) -> Self {
        match self.twos {
            0 => Self::new(0, self.top / 2.0),
            1 => Self::new(1, self.top - 1.0),
            _ => self,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        match (self.twos, other.twos) {
            (0, 0) => Self::new(0, self.top + other.top),
            _ if self < other => other,
            _ => self,
        }
    }

    /// The product. Both numbers must be at least 1.
    pub fn times(self, other: Self) -> Self {
        match (self.twos, other.twos) {
            (0, 0) if (self.top * other.top).is_finite() => Self::new(0, self.top * other.top),
            _ => self.logarithm().plus(other.logarithm()).exponential(),
        }
    }

    /// Raises `self`, which must be at least 2, to the power `exponent`.
    pub fn to_the(self, exponent: Self) -> Self {
        self.logarithm().times(exponent).exponential()
    }
}
