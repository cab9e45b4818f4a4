//! Identical code folding: makes every reference to a block point at the first block with the same code.
//!
//! The assembler already stores equal blocks once, but it cannot do so for blocks that refer to each other in a
//! cycle, as a recursive function and its thunks do. This pass compares such cycles whole:
//!
//! ```text
//! before:  @1: enter @2    @2: enter @1    @3: enter @4    @4: enter @3    @5: push @3; enter @1
//! after:   @5: push @1; enter @1           (@3 and @4 stay, but nothing outside them refers to them)
//! ```

use rustc_hash::FxHashMap;

use super::{BlockId, Field, Operand, Program};
use crate::error::Result;
use crate::term::components;

/// Returns the words of the body of `block`, with each block's number in them mapped through `change`.
fn body_with(program: &Program, block: usize, mut change: impl FnMut(usize) -> usize) -> Vec<u32> {
    let (mut words, mut changed) = (Vec::new(), |id: u32| change(id as usize) as u32);
    for instruction in program.blocks()[block].instructions(program.code()) {
        words.push(instruction.opcode as u32);
        words.extend(instruction.fields().map(|(field, word)| {
            match (field, Operand::from_word(word)) {
                (Field::Block, _) => changed(word),
                (Field::Operand, Operand::Global(id)) => {
                    Operand::Global(BlockId(changed(id.0))).to_word()
                }
                _ => word,
            }
        }));
    }
    words
}

impl Program {
    /// Returns an equivalent program in which equal code is used once. The first `fixed` blocks are left alone.
    pub(crate) fn folded(&self, fixed: usize) -> Result<Self> {
        let count = self.blocks().len();
        let references = Vec::from_iter((0..count).map(|block| {
            let mut targets = Vec::new();
            body_with(self, block, |target| *targets.push_mut(target));
            targets
        }));
        let (mut replacements, mut code) = (Vec::from_iter(0..count), self.code().to_vec());
        let mut known: FxHashMap<Vec<u32>, Vec<usize>> = FxHashMap::default();
        for cycle in components(
            fixed..count,
            |block| block >= fixed,
            |block| &references[block],
        ) {
            // In the description, a block of the cycle is known by its place in the cycle, added to `count`.
            let number = |target: usize| {
                cycle
                    .binary_search(&target)
                    .map_or(replacements[target], |nth| count + nth)
            };
            let mut description = Vec::new();
            for &member in &cycle {
                let (block, body) = (&self.blocks()[member], body_with(self, member, number));
                description.extend([
                    block.kind as u32,
                    block.captures,
                    block.arity,
                    block.label,
                    body.len() as u32,
                ]);
                description.extend(body);
            }
            let first = known.entry(description).or_insert_with(|| cycle.clone());
            for (&member, &replacement) in cycle.iter().zip(&*first) {
                replacements[member] = replacement;
            }
            for &member in &cycle {
                let body = body_with(self, member, |target| replacements[target]);
                let start = self.blocks()[member].body.start as usize;
                code[start..start + body.len()].copy_from_slice(&body);
            }
        }
        let replaced = |block: &BlockId| Ok(BlockId(replacements[block.index()] as u32));
        let statements = self
            .statements()
            .iter()
            .map(|statement| statement.try_map(replaced));
        self.rebuilt(
            self.texts().to_vec(),
            statements.collect::<Result<_>>()?,
            code,
        )
    }
}
