//! Computing the primitives on integers of any size. A *digit* here is 64 bits. Long multiplications and
//! divisions are done in pieces, so that a limit on time or steps can stop them between two pieces.

use std::borrow::Cow;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;

use super::table::Primitive;
use super::tuning::{COPIED_BITS_PER_BIT, FREE_BITS, PIECE_PRODUCTS};
use crate::error::Result;

/// The result of a primitive whose operands are integers.
pub enum Answer {
    Integer(BigInt),
    Boolean(bool),
    /// A quotient and a remainder.
    Division(BigInt, BigInt),
}

/// A callback that is called before each piece of work, with the work's cost in multiplications of one 64-bit
/// digit by another. If it returns an error, the operation stops with that error.
pub type WorkCallback<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

/// The facts about an integer operand that take constant time to find. [`result_bits`] decides from these
/// whether to compute a primitive directly.
#[derive(Clone, Copy, Default)]
pub struct OperandSize {
    /// The number of bits in the operand, without its sign. Its term has about one constructor for each.
    pub bits: u64,
    pub is_negative: bool,
    /// The operand's value, if it fits in an `i64`.
    pub small: Option<i64>,
}

impl OperandSize {
    pub fn of_small(value: i64) -> Self {
        Self {
            bits: u64::from(i64::BITS - (value ^ value >> 63).leading_zeros()),
            is_negative: value < 0,
            small: Some(value),
        }
    }

    pub fn of(value: &BigInt) -> Self {
        let large = |_| Self {
            bits: value.bits(),
            is_negative: value.sign() == Sign::Minus,
            small: None,
        };
        i64::try_from(value).map_or_else(large, Self::of_small)
    }
}

/// Returns an upper bound on the number of bits in the result of `primitive` for the operands `a` and `b`.
/// Returns `None` if the definition must run instead, for one of two reasons:
///
/// - [`compute`] does not cover the operands, as for division by 0.
/// - The definition would write far fewer bits than [`compute`] would copy. For example, adding 1 to a very
///   long term shares all the high bits that do not change.
pub fn result_bits(primitive: Primitive, [a, b]: [OperandSize; 2]) -> Option<u64> {
    use Primitive::*;
    let longer = a.bits.max(b.bits);
    let may_copy = |written_bits: u64| {
        longer <= FREE_BITS.saturating_add(written_bits.saturating_mul(COPIED_BITS_PER_BIT))
    };
    let count = a.small.and_then(|count| u64::try_from(count).ok());
    match primitive {
        IsNegative | IsZero | Force => Some(0),
        IsLess => Some(longer),
        Next | Previous | Complement | Twice | TwicePlus => may_copy(0).then_some(longer + 1),
        Sum | SumPlus | Difference | And | Or | Xor => {
            may_copy(a.bits.min(b.bits)).then_some(longer + 1)
        }
        // If `a` is a power of two, the definition adds nothing. It only wraps `b` in constructors for low
        // zero bits, and shares `b`. So then `b` is copied only if `may_copy` allows it.
        Product => {
            let adds = a.small.is_some_and(|a| a.unsigned_abs().count_ones() > 1);
            (adds || may_copy(a.bits)).then_some(a.bits + b.bits + 2)
        }
        ShiftLeft => count
            .filter(|count| may_copy(*count))
            .map(|count| b.bits + count),
        ShiftRight => count.filter(|count| may_copy(*count)).map(|_| b.bits),
        LongDivision => (!a.is_negative && b.is_negative && a.small != Some(0)).then_some(longer),
        Divide | Quotient | Remainder => {
            (b.small != Some(0) && (a.small != Some(0) || may_copy(0))).then_some(longer + 1)
        }
    }
}

/// Returns about how many bits of its operands the definition of `primitive` reads at least, for operands that
/// [`result_bits`] accepts.
pub fn bits_read(primitive: Primitive, [a, b]: [OperandSize; 2]) -> u64 {
    use Primitive::*;
    match primitive {
        Complement | IsLess | Product | LongDivision | Divide | Quotient | Remainder => {
            a.bits + b.bits
        }
        _ => 2 * a.bits.min(b.bits),
    }
}

/// Computes `primitive` on `a` and `b`, and reports the work to `meter`. [`result_bits`] must have returned
/// `Some` for these operands. A primitive with one operand ignores `b`, and `Force` returns `a`.
pub fn compute(
    primitive: Primitive,
    a: &BigInt,
    b: &BigInt,
    meter: WorkCallback,
) -> Result<Answer> {
    use Primitive::*;
    let count = || u64::try_from(a).expect("`result_bits` has checked the count");
    meter(digits(a) + digits(b))?;
    Ok(Answer::Integer(match primitive {
        IsNegative => return Ok(Answer::Boolean(a.sign() == Sign::Minus)),
        IsZero => return Ok(Answer::Boolean(a.sign() == Sign::NoSign)),
        IsLess => return Ok(Answer::Boolean(a < b)),
        Divide | LongDivision => {
            let (quotient, remainder) = divide(a, b, meter)?;
            let is_opposite = primitive == LongDivision;
            let quotient = if is_opposite { -quotient } else { quotient };
            return Ok(Answer::Division(quotient, remainder));
        }
        Force => a.clone(),
        Next => a + 1,
        Previous => a - 1,
        Complement => !a,
        Twice => a << 1,
        TwicePlus => (a << 1) + 1,
        Sum => a + b,
        SumPlus => a + b + 1,
        Difference => a - b,
        Product => multiply(a, b, meter)?,
        Quotient => quotient(a, b, meter)?,
        Remainder => divide(a, b, meter)?.1,
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        ShiftLeft => {
            meter(count() / 64)?;
            b << count()
        }
        ShiftRight => b >> count(),
    }))
}

/// Computes `primitive` in 128 bits, which is much faster than [`compute`] for the hashes and remainders that only
/// just exceed 64. Returns `None` if the result does not fit, or the case is not covered.
#[inline(always)]
pub fn compute_wide(primitive: Primitive, a: i128, b: i128) -> Option<i128> {
    use Primitive::*;
    let count = || u32::try_from(a).ok().filter(|count| *count < i128::BITS);
    match primitive {
        Sum => a.checked_add(b),
        Difference => a.checked_sub(b),
        Product => a.checked_mul(b),
        Quotient => a.checked_div(b),
        Remainder => a.checked_rem(b),
        And => Some(a & b),
        Or => Some(a | b),
        Xor => Some(a ^ b),
        ShiftLeft => Some(b << count()?).filter(|shifted| shifted >> a == b),
        ShiftRight => Some(b >> count()?),
        _ => None,
    }
}

fn digits(number: &BigInt) -> u64 {
    number.bits() / 64 + 1
}

/// Splits `number` into its high part and its lowest `at` digits, so that `number` is
/// `(high << 64 * at) + low`. Both parts have the sign of `number`.
fn split(number: &BigInt, at: u64) -> [BigInt; 2] {
    let high = BigInt::from_biguint(number.sign(), number.magnitude() >> (64 * at));
    let low = number - (&high << (64 * at));
    [high, low]
}

/// Returns `a * b`. A large product is built from smaller ones by Karatsuba's method, so that `meter` is
/// called regularly, and can stop the work at a limit.
fn multiply(a: &BigInt, b: &BigInt, meter: WorkCallback) -> Result<BigInt> {
    let [short, long] = if digits(a) < digits(b) {
        [a, b]
    } else {
        [b, a]
    };
    let products = digits(short).saturating_mul(digits(long));
    if products <= PIECE_PRODUCTS || digits(short) == 1 {
        return meter(products).map(|()| a * b);
    }
    let half = digits(long) / 2;
    let ([high, low], shift) = (split(long, half), 64 * half);
    if digits(short) <= half {
        return Ok((multiply(&high, short, meter)? << shift) + multiply(&low, short, meter)?);
    }
    let [other_high, other_low] = split(short, half);
    let top = multiply(&high, &other_high, meter)?;
    let bottom = multiply(&low, &other_low, meter)?;
    let middle = multiply(&(high + low), &(other_high + other_low), meter)? - &top - &bottom;
    Ok((((top << shift) + middle) << shift) + bottom)
}

/// Returns the quotient of `a` by `b`, rounded toward 0, and the remainder. A long quotient is found
/// recursively, its high half first, so that `meter` is called regularly, and can stop the work at a limit.
fn divide(a: &BigInt, b: &BigInt, meter: WorkCallback) -> Result<(BigInt, BigInt)> {
    let length = digits(a).saturating_sub(digits(b)) + 1;
    let products = length.saturating_mul(digits(b));
    if products <= PIECE_PRODUCTS || length <= 4 {
        return meter(products).map(|()| a.div_rem(b));
    }
    let ([high, low], shift) = (split(a, length / 2), 64 * (length / 2));
    let (top, rest) = divide(&high, b, meter)?;
    let (bottom, remainder) = divide(&((rest << shift) + low), b, meter)?;
    Ok(((top << shift) + bottom, remainder))
}

/// Returns the quotient of `a` by `b`, rounded toward 0. If the quotient is much shorter than `b`, the
/// highest digits of `a` and `b` give a lower and an upper bound for it. The two are usually equal, and then
/// the full division is not needed.
fn quotient(a: &BigInt, b: &BigInt, meter: WorkCallback) -> Result<BigInt> {
    let length = digits(a).saturating_sub(digits(b)) + 1;
    if let Some(ignored @ 1..) = digits(b).checked_sub(length + 3) {
        let [top_a, top_b] = [a, b].map(|it| BigInt::from(it.magnitude() >> (64 * ignored)));
        let least = divide(&top_a, &(&top_b + 1), meter)?.0;
        if least == divide(&(top_a + 1), &top_b, meter)?.0 {
            return Ok(if a.sign() == b.sign() { least } else { -least });
        }
    }
    Ok(divide(a, b, meter)?.0)
}

/// Returns `rest` with `bits` appended as its new low bits, where `bits[0]` is the lowest. For example, 1
/// with `[false, true]` gives binary 110. As a term, that is `rest` wrapped in one constructor for each bit.
pub fn with_low_bits<'a>(rest: Cow<'a, BigInt>, bits: &[bool]) -> Cow<'a, BigInt> {
    if bits.is_empty() {
        return rest;
    }
    let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, bit| byte << 1 | u8::from(*bit));
    let bytes: Vec<u8> = bits.chunks(8).map(byte).collect();
    Cow::Owned((&*rest << bits.len()) + BigInt::from_bytes_le(Sign::Plus, &bytes))
}
