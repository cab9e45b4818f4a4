//! The assembler, which writes bytecode block by block. It hash-conses the blocks, so equal blocks get one
//! number.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::instruction::Field;
use super::{BlockId, BlockKind, Opcode, Operand};

#[derive(Default)]
pub struct Assembler {
    words: Vec<u32>,
    /// Where the block under construction starts in `words`.
    start: usize,
    /// By block number: the range of `words` that holds the block.
    blocks: Vec<Range<u32>>,
    /// The finished blocks, for finding duplicates. Each entry keeps 32 bits of the block's hash, so that the
    /// table can grow without reading the blocks again.
    distinct: HashTable<(u32, BlockId)>,
}

impl Assembler {
    /// Begins a block of this `kind`, by writing its header instruction with the words `fields`.
    pub fn begin(&mut self, kind: BlockKind, fields: &[u32]) {
        self.emit(kind.header(), fields);
    }

    /// Adds an instruction that has no list of operands.
    fn emit(&mut self, opcode: Opcode, fields: &[u32]) {
        assert!(
            opcode.fields().len() == fields.len() && !opcode.fields().contains(&Field::Operands)
        );
        self.words.push(opcode as u32);
        self.words.extend(fields);
    }

    pub fn make(&mut self, block: BlockId, operands: &[Operand]) {
        self.words
            .extend([Opcode::Make as u32, block.0, operands.len() as u32]);
        self.words
            .extend(operands.iter().map(|operand| operand.to_word()));
    }

    /// Ends a body by applying `function` to `arguments`.
    pub fn call(&mut self, function: Operand, arguments: &[Operand]) {
        for argument in arguments.iter().rev() {
            self.emit(Opcode::Push, &[argument.to_word()]);
        }
        self.emit(Opcode::Enter, &[function.to_word()]);
    }

    /// Reserves the next block number, so that code can refer to a block that has not been written yet.
    /// [`Self::end_reserved`] supplies the block later.
    pub fn reserve(&mut self) -> BlockId {
        self.blocks.push(0..0);
        BlockId(self.blocks.len() as u32 - 1)
    }

    /// Ends the current block, and gives it the number `block`, which must come from [`Self::reserve`]. The
    /// block is kept even if an equal one exists.
    pub fn end_reserved(&mut self, block: BlockId) {
        self.blocks[block.index()] = self.start as u32..self.words.len() as u32;
        self.start = self.words.len();
    }

    /// Ends the current block, and returns its number. If `end` has already finished a block with the same
    /// words, the new block is discarded, and the earlier block's number is returned.
    pub fn end(&mut self) -> BlockId {
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let hash = FxBuildHasher.hash_one(&self.words[self.start..]) as u32;
        let is_equal = |(other, block): &(u32, BlockId)| {
            *other == hash
                && slice(&self.words, &self.blocks[block.index()]) == &self.words[self.start..]
        };
        if let Some(&(_, earlier)) = self.distinct.find(spread(hash), is_equal) {
            self.words.truncate(self.start);
            return earlier;
        }
        let block = self.reserve();
        self.end_reserved(block);
        self.distinct
            .insert_unique(spread(hash), (hash, block), |(hash, _)| spread(*hash));
        block
    }

    /// Returns the words written so far. This is for assembling just one block, which needs no call of
    /// [`Self::end`].
    pub fn into_block(self) -> Vec<u32> {
        self.words
    }

    pub fn word_count(&self) -> usize {
        self.words.len()
    }

    /// Returns the code of all the blocks, in the order of their numbers.
    pub fn finish(self) -> Vec<u32> {
        let mut code = Vec::with_capacity(self.words.len());
        for block in &self.blocks {
            code.extend(slice(&self.words, block));
        }
        code
    }
}

fn slice<'a>(words: &'a [u32], range: &Range<u32>) -> &'a [u32] {
    &words[range.start as usize..range.end as usize]
}
