//! Instructions with constants and distances of any size, each in its shortest form.
//!
//! Registers are given by number. What does not fit an instruction goes through [`SPARE`].

use dynasmrt::aarch64::Aarch64Relocation;
use dynasmrt::{DynasmApi, VecAssembler, dynasm};

pub type InstructionWriter = VecAssembler<Aarch64Relocation>;

/// Holds a value for a few instructions.
pub const VALUE: u8 = 16;
/// Likewise, and any function here may change it.
pub const SPARE: u8 = 17;
/// Reads as zero.
pub const ZERO: u8 = 31;

/// One more than the largest number in an `add` or a `cmp`, which may also be shifted by as many bits.
const IMMEDIATE: u32 = 1 << 12;
/// The distances in bytes that a pair of words may have from a register.
pub const PAIR_REACH: std::ops::Range<i32> = -256..256;

macro_rules! a64 {
    ($code:expr; $($instructions:tt)*) => { dynasm!($code; .arch aarch64; $($instructions)*) };
}
pub(super) use a64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Load,
    Store,
}

pub fn constant(code: &mut InstructionWriter, to: u8, value: u32) {
    a64!(code; movz W(to), value & 0xffff);
    if value > 0xffff {
        a64!(code; movk W(to), value >> 16, lsl 16);
    }
}

/// Of all 64 bits. It leaves the flags alone.
pub fn add(code: &mut InstructionWriter, to: u8, from: u8, amount: i64) {
    let size = u32::try_from(amount.unsigned_abs()).expect("no distance is as long");
    match (size < IMMEDIATE, amount < 0) {
        _ if size == 0 && to == from => {}
        (true, false) => a64!(code; add XSP(to), XSP(from), size),
        (true, true) => a64!(code; sub XSP(to), XSP(from), size),
        (false, is_negative) => {
            constant(code, SPARE, size);
            if is_negative {
                a64!(code; sub X(to), X(from), X(SPARE));
            } else {
                a64!(code; add X(to), X(from), X(SPARE));
            }
        }
    }
}

/// Sets the flags for a test of equality, and no other.
pub fn compare(code: &mut InstructionWriter, left: u8, right: u32) {
    let (high, low) = (right / IMMEDIATE, right % IMMEDIATE);
    if high == 0 {
        a64!(code; cmp WSP(left), low);
    } else if high < IMMEDIATE {
        a64!(code; sub WSP(SPARE), WSP(left), high, lsl 12; cmp WSP(SPARE), low);
    } else {
        constant(code, SPARE, right);
        a64!(code; cmp W(left), W(SPARE));
    }
}

/// Moves the word so many bytes past where `base` points.
pub fn transfer(
    code: &mut InstructionWriter,
    direction: Direction,
    value: u8,
    base: u8,
    bytes: i32,
) {
    const SCALED: i32 = 4 * IMMEDIATE as i32;
    match (direction, bytes) {
        (Direction::Load, -256..0) => a64!(code; ldur W(value), [XSP(base), bytes]),
        (Direction::Store, -256..0) => a64!(code; stur W(value), [XSP(base), bytes]),
        (Direction::Load, 0..SCALED) => a64!(code; ldr W(value), [XSP(base), bytes as u32]),
        (Direction::Store, 0..SCALED) => a64!(code; str W(value), [XSP(base), bytes as u32]),
        _ => {
            constant(code, SPARE, bytes as u32);
            match direction {
                Direction::Load => a64!(code; ldr W(value), [XSP(base), W(SPARE), sxtw]),
                Direction::Store => a64!(code; str W(value), [XSP(base), W(SPARE), sxtw]),
            }
        }
    }
}

/// Moves 64 bits, which lie `bytes` past where `base` points. Only a load may have [`SPARE`] as its `value`.
pub fn transfer_integer(
    code: &mut InstructionWriter,
    direction: Direction,
    value: u8,
    base: u8,
    bytes: i32,
) {
    if !(-256..256).contains(&bytes) {
        constant(code, SPARE, bytes as u32);
    }
    match (direction, bytes) {
        (Direction::Load, -256..256) => a64!(code; ldur X(value), [XSP(base), bytes]),
        (Direction::Store, -256..256) => a64!(code; stur X(value), [XSP(base), bytes]),
        (Direction::Load, _) => a64!(code; ldr X(value), [XSP(base), W(SPARE), sxtw]),
        (Direction::Store, _) => a64!(code; str X(value), [XSP(base), W(SPARE), sxtw]),
    }
}

/// Moves the word that `index` counts from where `base` points.
pub fn transfer_indexed(
    code: &mut InstructionWriter,
    direction: Direction,
    value: u8,
    base: u8,
    index: u8,
) {
    match direction {
        Direction::Load => a64!(code; ldr W(value), [XSP(base), W(index), uxtw 2]),
        Direction::Store => a64!(code; str W(value), [XSP(base), W(index), uxtw 2]),
    }
}

/// Moves two words that lie side by side, within [`PAIR_REACH`].
pub fn transfer_pair(
    code: &mut InstructionWriter,
    direction: Direction,
    [first, second]: [u8; 2],
    base: u8,
    bytes: i32,
) {
    match direction {
        Direction::Load => a64!(code; ldp W(first), W(second), [XSP(base), bytes]),
        Direction::Store => a64!(code; stp W(first), W(second), [XSP(base), bytes]),
    }
}
