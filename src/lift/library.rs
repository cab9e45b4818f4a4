//! Writes the [library](crate::primitives::library): the blocks that define the primitives and the
//! constructors of integers. Every program with primitives starts with exactly these blocks, so the machine
//! recognises them by comparing the words of the bytecode.

use std::sync::OnceLock;

use super::closures::ArgumentPassing;
use super::lifter::Lifter;
use crate::bytecode::{BlockId, BlockKind, Operand, Program};
use crate::error::Result;
use crate::ir::Graph;
use crate::primitives::library::{
    CONSTANTS, COUNT, EVEN, FALSE, MINUS, ODD, TRUE, ZERO, definition, entry,
};
use crate::primitives::{Primitive, definitions};

/// If `program` starts with the library of primitives, returns the number of blocks in the library.
pub fn library_length_in(program: &Program) -> Result<Option<usize>> {
    static CODE: OnceLock<(Vec<u32>, usize)> = OnceLock::new();
    // The library's first block is a combinator, whereas a program without the library starts with the thunk
    // of its term. This quick test saves building the library for most programs.
    if program
        .blocks()
        .first()
        .is_none_or(|block| block.kind != BlockKind::Combinator)
    {
        return Ok(None);
    }
    if CODE.get().is_none() {
        let mut lifter = Lifter::default();
        lifter.write_library()?;
        let length = lifter.assembler.reserve().index();
        CODE.get_or_init(|| (lifter.finish().0, length));
    }
    let known = CODE
        .get()
        .filter(|(code, _)| program.code().starts_with(code));
    Ok(known.map(|(_, length)| *length))
}

impl Lifter {
    /// Writes the blocks of the library of primitives. It must be called before any term is lifted, since
    /// those blocks have fixed numbers that start at 0.
    pub fn write_library(&mut self) -> Result<()> {
        let code = &mut self.assembler;
        for number in 0..2 * COUNT {
            assert_eq!(code.reserve(), BlockId(number));
        }
        for &primitive in Primitive::ALL {
            let arity = primitive.arity() as u32;
            let arguments = Vec::from_iter((1..=arity).map(Operand::Slot));
            code.begin(BlockKind::Combinator, &[arity, primitive.glyph().into()]);
            code.call(Operand::Global(definition(primitive)), &arguments);
            code.end_reserved(entry(primitive));
        }
        // The blocks for integers and booleans. Each row gives a block, its number of fields, its number of
        // cases, and the slot of the case that it calls.
        for (block, fields, cases, chosen) in [
            (ZERO, 0, 4, 1),
            (MINUS, 0, 4, 2),
            (EVEN, 1, 4, 4),
            (ODD, 1, 4, 5),
            (TRUE, 0, 2, 1),
            (FALSE, 0, 2, 2),
            (CONSTANTS[0], 0, 4, 2),
            (CONSTANTS[1], 0, 4, 1),
        ] {
            code.begin(BlockKind::Function, &[fields, cases]);
            code.call(
                Operand::Slot(chosen),
                &[Operand::Slot(1)][..fields as usize],
            );
            if CONSTANTS.contains(&block) {
                let reserved = code.reserve();
                code.end_reserved(reserved);
            } else {
                assert_eq!(code.end(), block);
            }
        }
        assert_eq!(self.integer(1), CONSTANTS[2]);
        for (&primitive, tokens) in Primitive::ALL.iter().zip(definitions()?) {
            let (graph, glyph) = (Graph::from_tokens(tokens), Some(primitive.glyph()));
            self.lift_into(
                definition(primitive),
                glyph,
                graph,
                &[],
                ArgumentPassing::Shared,
            )?;
        }
        Ok(())
    }

    /// Returns the block of a global whose value is the integer `value`. [`Self::write_library`] must have
    /// been called.
    pub(super) fn integer(&mut self, value: i64) -> BlockId {
        if let -1 | 0 = value {
            return CONSTANTS[(value + 1) as usize];
        }
        let half = Operand::Global(self.integer(value >> 1));
        self.assembler.begin(BlockKind::Function, &[0, 4]);
        self.assembler
            .call(Operand::Slot(3 + (value & 1) as u32), &[half]);
        self.assembler.end()
    }
}
