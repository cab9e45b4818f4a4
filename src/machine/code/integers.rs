//! How the machine represents integers, and which of a program's blocks belong to the
//! [primitives](crate::primitives). An integer is *small* if it fits in 64 bits, and otherwise *large*.
//!
//! | object | words after the header |
//! | --- | --- |
//! | small integer | two words with its 64 bits |
//! | large integer | a reference to the object that owns its digits, and two words that say how far to shift those digits and whether to complement them |
//!
//! Both objects are functions of four arguments, like the terms that they stand for. While code runs, a small
//! integer may also be *unboxed*: it has no object, and is only 64 bits in an *integer register*. An integer
//! register is a pair of cells that the collector does not treat as references.

use super::data::Data;
use crate::bytecode::{Assembler, BlockId, BlockKind, Field, Instruction, Operand, Program};
use crate::primitives::Primitive;
use crate::primitives::library;

/// The special meaning of a block in a program that has primitives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The block that a program calls to use the primitive. The linker replaces such calls by arithmetic.
    Entry(Primitive),
    /// The block with the primitive's pure term, which runs if the machine cannot compute the result.
    Definition(Primitive),
    /// The block of the objects for integers that fit in 64 bits.
    Small,
    /// The block of the objects for all other integers.
    Large,
}

pub struct Integers {
    /// `small` and `large` are the blocks of the two kinds of integer object, and exist to give them
    /// descriptors. A bytecode file cannot name these blocks, and their bodies never run.
    pub small: BlockId,
    pub large: BlockId,
    /// How many different primitives the program mentions outside the library of primitives.
    pub found: u64,
    /// By block number: the value of the block, if it is a global whose term is an integer that fits in 64
    /// bits.
    values: Vec<Option<i64>>,
}

impl Integers {
    /// Finds the integer constants of `program`, and writes the blocks for small and for large integers to
    /// `assembler`. The first of them gets the number `small`, and the second the next number.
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
                        // Each integer has exactly one term. `even zero` is not the term for 0, and
                        // `odd minus` is not the term for -1, so neither counts as an integer.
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

    /// Returns the value of `block` if it is a global that is laid out as a small integer. Returns `None` for
    /// [`library::ZERO`] and [`library::MINUS`], which are laid out as ordinary data.
    pub fn value(&self, block: BlockId) -> Option<i64> {
        (*self.values.get(block.index())?).filter(|_| selector_value(block).is_none())
    }
}

/// Returns 0 for [`library::ZERO`] and -1 for [`library::MINUS`]. These two globals are integers, but are
/// laid out as ordinary selectors, because a program may use the same terms for other data.
pub fn selector_value(block: BlockId) -> Option<i64> {
    match block {
        library::ZERO => Some(0),
        library::MINUS => Some(-1),
        _ => None,
    }
}

/// Returns the two words that follow the header in the object for the small integer `value`.
pub fn words_of(value: i64) -> [u32; 2] {
    bytemuck::cast(value)
}

/// What an [`Arithmetic`](super::ops::Arithmetic) operation computes. An operator *fails* if it cannot give
/// the exact result, as on overflow, and the operation then branches. The `FailIf…` operators are tests: they
/// have no useful result, and serve only to branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Contiguous)]
#[repr(u32)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// `Quotient` and `Remainder` divide with rounding toward 0. They fail if the divisor is 0 or -1.
    Quotient,
    Remainder,
    And,
    Or,
    Xor,
    /// `ShiftLeft` and `ShiftRight` shift the left operand by the right one, and fail unless that is from 0
    /// to 63.
    ShiftLeft,
    ShiftRight,
    FailIfEqual,
    FailIfLess,
    FailIfAnyBitIsShared,
}

impl Operator {
    /// Returns the result, or `None` if the operator fails.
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
