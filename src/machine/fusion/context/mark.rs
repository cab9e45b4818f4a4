//! Makes the bytecode of a mark: a closure that returns a context's number and what fills its holes, without
//! building the term.

use super::template::Template;
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand};
use crate::machine::code::Linker;

/// Returns the block for the mark of `template`. The block is `λparameters.C captures parameters`, where `C`
/// is a captured context object (`header::CONTEXT`). `C` is stuck like a variable, so it only collects what
/// fills the holes.
///
/// If the context is a lambda, the program may still apply it. The block then returns a `stand_in` closure
/// with two thunks: `C captures parameters` for read-back, and `function parameters`, which builds the real
/// lambda.
pub fn marking_block(linker: &mut Linker, template: &Template) -> Option<BlockId> {
    let (captures, arity) = (template.captures.len() as u32, template.parameters as u32);
    let slots = |first: u32, count: u32| Vec::from_iter((first..first + count).map(Operand::Slot));
    let mut assembler = Assembler::default();
    if !template.is_lambda {
        assembler.begin(BlockKind::Function, &[1 + captures, arity]);
        assembler.call(Operand::Slot(1), &slots(2, captures + arity));
        return linker.add_block(assembler.into_block());
    }
    assembler.begin(BlockKind::Function, &[2 + captures, arity]);
    let function = [slots(1, 1), slots(3 + captures, arity)].concat();
    for operands in [slots(2, 1 + captures + arity), function] {
        let (mut call, count) = (Assembler::default(), operands.len() as u32);
        call.begin(BlockKind::Thunk, &[count]);
        call.call(Operand::Slot(1), &slots(2, count - 1));
        assembler.make(linker.add_block(call.into_block())?, &operands);
    }
    let first_made = 3 + captures + arity;
    assembler.make(linker.blocks.support.stand_in, &slots(first_made, 2));
    assembler.call(Operand::Slot(first_made + 2), &[]);
    linker.add_block(assembler.into_block())
}
