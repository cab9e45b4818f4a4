//! The objects that exist before the run: one for each global block, and the bytes and numerals of input.

use super::blocks::Blocks;
use super::integers::{Role, words_of};
use crate::bytecode::{BlockId, Operand};
use crate::machine::memory::layout::{Cell, Ref};

pub struct Globals {
    /// The heap's words from the end of the registers. Each global block has its number, then a
    /// cell that refers to the next word, and there its closure.
    pub words: Vec<u32>,
    start: Cell,
    cells: Vec<Cell>,
    /// Each byte as a list of bits, high bit first.
    pub bytes: Vec<Ref>,
    /// The Church numerals from 0 to 256.
    pub numerals: Vec<Ref>,
}

impl Globals {
    /// With `keeps_headers`, each global runs its own block, as a profile needs.
    pub fn new(blocks: &Blocks, start: Cell, keeps_headers: bool) -> Self {
        let mut globals = Self {
            words: Vec::new(),
            start,
            cells: Vec::new(),
            bytes: Vec::new(),
            numerals: Vec::new(),
        };
        // Constant data has its constructor's header, and so needs its fields.
        let mut constants = Vec::new();
        for (id, block) in blocks.iter() {
            let cell = globals.end() + 1;
            globals.cells.push(cell);
            if let Some(value) = blocks.integers.as_ref().and_then(|it| it.value(id)) {
                let [low, high] = words_of(value);
                globals.words.extend([
                    id.0,
                    cell.0 + 1,
                    blocks.header_of(Role::Small).0,
                    low,
                    high,
                ]);
            } else if block.is_global() {
                let data = blocks.as_data(id, 0).filter(|_| !keeps_headers);
                let header = blocks.header(data.map_or(id, |(constructor, _)| constructor));
                globals.words.extend([id.0, cell.0 + 1, header.0]);
                for field in data.iter().flat_map(|(_, data)| data.fields()) {
                    constants.push(globals.words.len());
                    globals.words.push(match field {
                        Operand::Global(block) => block.0,
                        Operand::Slot(_) => id.0,
                    });
                }
            }
        }
        for at in constants {
            globals.words[at] = globals.object(BlockId(globals.words[at])).0;
        }
        let bits = blocks.support.bits.map(|bit| globals.object(bit));
        let mut lists = vec![bits[1]];
        for _ in 0..8 {
            let mut longer = Vec::new();
            for bit in bits {
                for &rest in &lists {
                    longer.push(Ref(globals.end().0));
                    globals
                        .words
                        .extend([blocks.header(blocks.support.pair).0, bit.0, rest.0]);
                }
            }
            lists = longer;
        }
        globals.bytes = lists;
        globals.numerals.push(bits[1]);
        for previous in 0..256 {
            globals.numerals.push(Ref(globals.end().0));
            globals.words.extend([
                blocks.header(blocks.support.successor).0,
                globals.numerals[previous].0,
            ]);
        }
        globals
    }

    pub fn bytes(&self) -> usize {
        4 * (self.words.len() + self.cells.len())
    }

    fn end(&self) -> Cell {
        self.start + self.words.len() as u32
    }

    /// `block` must be a global.
    pub fn cell(&self, block: BlockId) -> Cell {
        self.cells[block.index()]
    }

    pub fn object(&self, block: BlockId) -> Ref {
        Ref(self.cell(block).0 + 1)
    }

    /// The first of the two words with the bits of a global that is a small integer.
    pub fn bits_of(&self, block: BlockId) -> Cell {
        self.cell(block) + 2
    }

    /// The value that an operand of arithmetic has, unless it is a register.
    pub fn integer_at(&self, bits: Cell) -> Option<i64> {
        let at = bits.index().checked_sub(self.start.index())?;
        Some(bytemuck::cast([self.words[at], self.words[at + 1]]))
    }

    /// The global that `cell` refers to, unless it is a register.
    pub fn block_in(&self, cell: Cell) -> Option<BlockId> {
        Some(BlockId(
            self.words[cell.index().checked_sub(self.start.index())? - 1],
        ))
    }

    /// The object of the global that `cell` refers to, unless it is a register.
    #[cfg_attr(
        not(all(
            feature = "native",
            any(target_arch = "x86_64", target_arch = "aarch64")
        )),
        allow(dead_code)
    )]
    pub fn object_in(&self, cell: Cell) -> Option<Ref> {
        (cell >= self.start).then_some(Ref(cell.0 + 1))
    }
}
