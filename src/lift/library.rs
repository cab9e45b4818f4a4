//! Writes the [library](crate::primitives::library): the blocks that a program with primitives starts with. They are the
//! same in every such program, so the machine recognises them by comparing words.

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

/// How many blocks the library has, if `program` starts with it.
pub fn library_length_in(program: &Program) -> Result<Option<usize>> {
    static CODE: OnceLock<(Vec<u32>, usize)> = OnceLock::new();
    // Any other program starts with the thunk of its term.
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
    /// Nothing may have been lifted yet.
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
        // Each has its number of fields, its number of cases, and the slot of the case that it chooses.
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

    /// The global for an integer. The library must have been written.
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
