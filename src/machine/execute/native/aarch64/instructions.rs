//! Writes AArch64 instructions for constants and offsets of any size, each in its shortest form.
//!
//! Registers are given by number. A constant that does not fit in an instruction is first loaded into the
//! register [`SPARE`].

use dynasmrt::aarch64::Aarch64Relocation;
use dynasmrt::{DynasmApi, VecAssembler, dynasm};

pub type InstructionWriter = VecAssembler<Aarch64Relocation>;

/// A temporary register, which holds a value for a few instructions.
pub const VALUE: u8 = 16;
/// A temporary register for constants that do not fit in an instruction. Any function in this file may
/// overwrite it.
pub const SPARE: u8 = 17;
/// The zero register, which always reads as 0.
pub const ZERO: u8 = 31;

/// One more than the largest constant that fits in the 12 bits of an `add` or a `cmp`. Those instructions can
/// also shift their constant left by 12 bits, which multiplies it by `IMMEDIATE`.
const IMMEDIATE: u32 = 1 << 12;
/// The offsets in bytes from a base register that `ldp` and `stp` allow, when they move two 32-bit words.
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

/// Writes `to = from + amount`, on 64-bit registers. It does not change the condition flags.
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

/// Compares the register `left` with the constant `right`. The condition flags are then valid only for
/// "equal" and "not equal", and not for "less" or "greater".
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

/// Loads or stores the register `value`, as the 32-bit word at the address `base + bytes`.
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

/// Loads or stores the register `value`, as the 64 bits at the address `base + bytes`. For a store, `value`
/// must not be [`SPARE`], which may be needed for the offset.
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

/// Loads or stores the register `value`, as the 32-bit word at the address `base + 4 * index`.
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

/// Loads or stores two registers with one instruction, as adjacent 32-bit words from the address
/// `base + bytes`. `bytes` must be within [`PAIR_REACH`].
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
