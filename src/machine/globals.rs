//! The objects that exist before the run: one for each global block, and the 256 bytes.

use super::blocks::Blocks;
use super::layout::{Cell, Ref, block_of, header_of};
use crate::bytecode::BlockId;

pub struct Globals {
    /// The heap's words from the end of the registers. Each global block has a cell that refers
    /// to the next word, which is its closure.
    pub words: Vec<u32>,
    start: Cell,
    cells: Vec<Cell>,
    /// Each byte as a list of bits, high bit first.
    pub bytes: Vec<Ref>,
}

impl Globals {
    pub fn new(blocks: &Blocks, start: Cell) -> Self {
        let mut globals = Self {
            words: Vec::new(),
            start,
            cells: Vec::new(),
            bytes: Vec::new(),
        };
        for (id, block) in (0..).zip(blocks.iter()) {
            let cell = globals.end();
            globals.cells.push(cell);
            if block.is_global() {
                globals.words.extend([cell + 1, header_of(id)]);
            }
        }
        let bits = blocks.support.bits.map(|bit| globals.object(bit));
        let mut lists = vec![bits[1]];
        for _ in 0..8 {
            let mut longer = Vec::new();
            for bit in bits {
                for &rest in &lists {
                    longer.push(globals.end());
                    globals
                        .words
                        .extend([header_of(blocks.support.pair), bit, rest]);
                }
            }
            lists = longer;
        }
        globals.bytes = lists;
        globals
    }

    fn end(&self) -> Cell {
        self.start + self.words.len() as u32
    }

    /// `block` must be a global.
    pub fn cell(&self, block: BlockId) -> Cell {
        self.cells[block as usize]
    }

    pub fn object(&self, block: BlockId) -> Ref {
        self.cell(block) + 1
    }

    /// The global that `cell` refers to, unless it is a register.
    pub fn block_in(&self, cell: Cell) -> Option<BlockId> {
        block_of(self.words[cell.checked_sub(self.start)? as usize + 1])
    }
}
