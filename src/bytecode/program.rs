//! The types for a bytecode program, before and after verification, and for its blocks.

use std::ops::Range;

use super::instruction::{self, BlockId, BlockKind, Instruction};
use crate::error::Result;
use crate::language::{Language, Statement};
use crate::message::Message;

/// The description of one block, as the verifier has read it from the code.
#[derive(Clone, Debug)]
pub struct Block {
    pub kind: BlockKind,
    pub captures: u32,
    pub arity: u32,
    /// The `Text` or `Character` field of the block's header instruction, or 0 if it has neither.
    pub label: u32,
    /// Whether the body mentions slot 0, the closure itself.
    pub is_recursive: bool,
    /// The range of words in the program's code that holds the block's body: all its instructions but the
    /// header.
    pub body: Range<u32>,
}

impl Block {
    /// Whether the block is a computation that takes no arguments: a thunk or an action.
    pub fn is_suspension(&self) -> bool {
        matches!(self.kind, BlockKind::Thunk | BlockKind::Action)
    }

    /// Whether the block is a global: it has just one closure, which exists before the run and never changes.
    pub fn is_global(&self) -> bool {
        self.captures == 0 && !self.is_suspension()
    }

    /// Whether the block takes arguments and has a body. `Print` and `Read` take arguments, but have no body.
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

/// The parts of a program as a compiler or a file supplies them. [`Self::verify`] turns them into a
/// [`Program`].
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
    /// The name of each free variable, with a message that holds only the variable's position in the source.
    /// A `.birbo` file does not store these.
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

    /// Returns a message without text that points at the free variable `name` in the source. If that position
    /// is not known, the message has no position either.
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

    /// Returns a verified program with these three parts replaced, and all else as in this program.
    pub(crate) fn rebuilt(
        &self,
        texts: Vec<String>,
        statements: Vec<Statement<BlockId>>,
        code: Vec<u32>,
    ) -> Result<Self> {
        let parts = UnverifiedProgram {
            language: self.language(),
            texts,
            statements,
            embedded_input: self.embedded_input().to_vec(),
            code,
        };
        Ok(Self {
            free_places: self.free_places.clone(),
            ..parts.verify()?
        })
    }
}
