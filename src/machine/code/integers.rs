//! How the machine holds integers, and which of a program's blocks belong to the [primitives](crate::primitives).
//!
//! | object | words after the header |
//! | --- | --- |
//! | small integer | its 64 bits |
//! | large integer | the owner of its digits, and in two words which part of the digits it is |
//!
//! Both are functions of four arguments, like the terms that they stand for. While code runs, a small integer may
//! also be *unboxed*: it is then only 64 bits in an *integer register*, which is a pair of cells that the collector ignores.

use super::data::Data;
use crate::bytecode::{Assembler, BlockId, BlockKind, Field, Instruction, Operand, Program};
use crate::primitives::Primitive;
use crate::primitives::library;

/// What a block is to the primitives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Entry(Primitive),
    Definition(Primitive),
    Small,
    Large,
}

pub struct Integers {
    /// The blocks of the two kinds of object. No file can name them, and their bodies never run.
    pub small: BlockId,
    pub large: BlockId,
    /// How many of the primitives the other blocks mention.
    pub found: u64,
    /// By block: the value of each global of the program that is a small integer.
    values: Vec<Option<i64>>,
}

impl Integers {
    /// Writes the two blocks, of which the first gets the number `small`.
    pub fn new(
        program: &Program,
        library_length: usize,
        small: BlockId,
        assembler: &mut Assembler,
    ) -> Self {
        for captures in [2, 3] {
            let cases = Vec::from_iter((1..=4).map(|nth| Operand::Slot(captures + nth)));
            assembler.begin(BlockKind::Function, &[captures, 4]);
            assembler.call(Operand::Slot(1), &cases);
            assembler.end();
        }
        let mut values: Vec<Option<i64>> = Vec::with_capacity(program.blocks().len());
        for block in program.blocks() {
            let data = Data::of(block, program.code()).filter(|_| block.is_global());
            values.push(data.and_then(|data| {
                match (data.choice(), &Vec::from_iter(data.fields())[..]) {
                    ((chosen @ (0 | 1), 4), []) => Some(-i64::from(chosen)),
                    ((chosen @ (2 | 3), 4), [Operand::Global(half)]) => {
                        let half = (*values.get(half.index())?)?;
                        // Twice 0 is not the term for 0, and neither is twice -1 plus one the term for -1.
                        Some(half.checked_mul(2)? + i64::from(chosen - 2))
                            .filter(|value| *value != half)
                    }
                    _ => None,
                }
            }));
        }
        let own = program.blocks()[library_length..]
            .iter()
            .flat_map(|block| block.instructions(program.code()));
        let mentioned = own
            .flat_map(Instruction::fields)
            .fold(0_u64, |bits, field| {
                match (field.0, Operand::from_word(field.1)) {
                    (Field::Operand, Operand::Global(block))
                        if block.index() < Primitive::ALL.len() =>
                    {
                        bits | 1 << block.0
                    }
                    _ => bits,
                }
            });
        Self {
            small,
            large: BlockId(small.0 + 1),
            found: mentioned.count_ones().into(),
            values,
        }
    }

    #[inline]
    pub fn role(&self, block: BlockId) -> Option<Role> {
        let count = Primitive::ALL.len();
        match block.index() {
            number if number < count => Some(Role::Entry(Primitive::ALL[number])),
            number if number < 2 * count => Some(Role::Definition(Primitive::ALL[number - count])),
            _ if block == self.small => Some(Role::Small),
            _ => (block == self.large).then_some(Role::Large),
        }
    }

    /// The value of a global that is laid out as a small integer. [`library::ZERO`] and [`library::MINUS`] are not.
    pub fn value(&self, block: BlockId) -> Option<i64> {
        (*self.values.get(block.index())?).filter(|_| selector_value(block).is_none())
    }
}

/// The value of the two globals that are integers, but are laid out like other data.
pub fn selector_value(block: BlockId) -> Option<i64> {
    match block {
        library::ZERO => Some(0),
        library::MINUS => Some(-1),
        _ => None,
    }
}

/// The words of a small integer.
pub fn words_of(value: i64) -> [u32; 2] {
    bytemuck::cast(value)
}

/// What an [`Arithmetic`](super::ops::Arithmetic) operation does. Each can fail, and a test does nothing else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Contiguous)]
#[repr(u32)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// These two round toward 0. They fail for the divisors 0 and -1.
    Quotient,
    Remainder,
    And,
    Or,
    Xor,
    /// These two shift by the right operand, which must be from 0 to 63.
    ShiftLeft,
    ShiftRight,
    FailIfEqual,
    FailIfLess,
    FailIfAnyBitIsShared,
}

impl Operator {
    #[inline(always)]
    pub fn apply(self, left: i64, right: i64) -> Option<i64> {
        let count = || u32::try_from(right).ok().filter(|count| *count < i64::BITS);
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Quotient => (right != 0 && right != -1).then(|| left / right),
            Self::Remainder => (right != 0 && right != -1).then(|| left % right),
            Self::And => Some(left & right),
            Self::Or => Some(left | right),
            Self::Xor => Some(left ^ right),
            Self::ShiftLeft => Some(left << count()?).filter(|shifted| shifted >> right == left),
            Self::ShiftRight => Some(left >> count()?),
            Self::FailIfEqual => (left != right).then_some(0),
            Self::FailIfLess => (left >= right).then_some(0),
            Self::FailIfAnyBitIsShared => (left & right == 0).then_some(0),
        }
    }
}
