//! Supercombinator bytecode: its instructions, its verifier and the `.birbo` file.
//!
//! Code is a list of *blocks*. Each begins with a header instruction that says what kind of
//! closure runs it. Its body, if it has one, allocates closures, pushes arguments and enters one
//! closure. `vm-spec/` is the full definition.
//!
//! A [`Program`] can only come from the verifier, so the machine may trust every one it is given.

mod assemble;
mod container;
mod disassemble;
mod instruction;
mod verify;

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use assemble::Assembler;
pub use container::looks_like_bytecode;
pub use instruction::{BlockKind, Field, Instruction, Opcode, Operand};
pub use verify::{Parts, describe_block, describe_blocks};

use crate::language::{Language, Statement};

/// A block's position in its program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BlockId(pub u32);

impl BlockId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "@{}", self.0)
    }
}

/// What the verifier found out about a block.
#[derive(Clone, Debug)]
pub struct Block {
    pub kind: BlockKind,
    pub captures: u32,
    pub arity: u32,
    /// The header's text or character, if it has one.
    pub label: u32,
    /// Whether the body mentions slot 0, the closure itself.
    pub is_recursive: bool,
    /// The words of the instructions after the header.
    pub body: Range<u32>,
}

impl Block {
    pub fn is_suspension(&self) -> bool {
        matches!(self.kind, BlockKind::Thunk | BlockKind::Action)
    }

    /// Whether the block's only closure exists before the run and never changes.
    pub fn is_global(&self) -> bool {
        self.captures == 0 && !self.is_suspension()
    }

    /// Whether it takes arguments and has a body.
    pub fn is_function(&self) -> bool {
        matches!(
            self.kind,
            BlockKind::Function | BlockKind::Lambda | BlockKind::Combinator
        )
    }

    pub fn instructions<'a>(
        &self,
        code: &'a [u32],
    ) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        instruction::decode(self.words(code))
    }

    pub fn words<'a>(&self, code: &'a [u32]) -> &'a [u32] {
        &code[self.body.start as usize..self.body.end as usize]
    }
}

/// Verified bytecode, ready to run or to save.
#[derive(Clone, Debug)]
pub struct Program {
    parts: Parts,
    blocks: Vec<Block>,
}

impl Program {
    /// The language that the program was compiled from.
    pub fn language(&self) -> Language {
        self.parts.language
    }

    pub(crate) fn texts(&self) -> &[String] {
        &self.parts.texts
    }

    pub(crate) fn statements(&self) -> &[Statement<BlockId>] {
        &self.parts.statements
    }

    pub(crate) fn embedded_input(&self) -> &[u8] {
        &self.parts.embedded_input
    }

    pub(crate) fn code(&self) -> &[u32] {
        &self.parts.code
    }

    pub(crate) fn blocks(&self) -> &[Block] {
        &self.blocks
    }
}
