//! A program and its blocks.

use std::ops::Range;

use super::instruction::{self, BlockId, BlockKind, Instruction};
use crate::language::{Language, Statement};
use crate::message::Message;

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

/// A program that has not been verified.
#[derive(Clone, Debug)]
pub struct UnverifiedProgram {
    pub language: Language,
    pub texts: Vec<String>,
    pub statements: Vec<Statement<BlockId>>,
    pub embedded_input: Vec<u8>,
    pub code: Vec<u32>,
}

/// Verified bytecode, ready to run or to save.
#[derive(Clone, Debug)]
pub struct Program {
    pub(super) parts: UnverifiedProgram,
    pub(super) blocks: Vec<Block>,
    /// Where free variables are in the source. A file does not keep these.
    pub(crate) free_places: Vec<(String, Message)>,
}

impl Program {
    /// The language that the program was compiled from.
    pub fn language(&self) -> Language {
        self.parts.language
    }

    pub(crate) fn texts(&self) -> &[String] {
        &self.parts.texts
    }

    /// An empty message at the place of a free variable, if that is known.
    pub(crate) fn place_of(&self, name: &str) -> Message {
        let known = self.free_places.iter().find(|(free, _)| free == name);
        known.map(|(_, place)| place.clone()).unwrap_or_default()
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
