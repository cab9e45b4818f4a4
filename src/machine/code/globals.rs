//! The objects that exist before the run starts: one for each global block, and the bytes and Church numerals
//! from which the machine builds a program's input.

use super::blocks::Blocks;
use super::integers::{Role, words_of};
use crate::bytecode::{BlockId, Operand};
use crate::machine::memory::layout::{Cell, Ref};

pub struct Globals {
    /// The initial words of the heap, which come right after the registers. Each global block has, in this
    /// order: its block number, a cell that refers to the next word, and its object, which starts at that
    /// word. The objects for `bytes` and `numerals` come last.
    pub words: Vec<u32>,
    start: Cell,
    /// By block number: the cell that refers to the block's object. It is meaningful only for a global.
    cells: Vec<Cell>,
    /// For each of the 256 byte values, the list of its eight bits, with the high bit first.
    pub bytes: Vec<Ref>,
    /// The objects for the Church numerals from 0 to 256, for input that is given as a list of numerals.
    pub numerals: Vec<Ref>,
}

impl Globals {
    /// Lays out the globals from the cell `start` on. Constant data normally gets its constructor's header.
    /// With `keeps_headers`, each constant keeps the header of its own block, so that a profile can count
    /// that block.
    pub fn new(blocks: &Blocks, start: Cell, keeps_headers: bool) -> Self {
        let mut globals = Self {
            words: Vec::new(),
            start,
            cells: Vec::new(),
            bytes: Vec::new(),
            numerals: Vec::new(),
        };
        // Constant data gets its constructor's header, so its object must hold its fields. A field may refer
        // to a global that has no address yet. So each field first holds a block number, and `constants`
        // lists the positions of the fields, to replace the numbers by references afterwards.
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

    /// Returns the cell that refers to the object of `block`, which must be a global.
    pub fn cell(&self, block: BlockId) -> Cell {
        self.cells[block.index()]
    }

    pub fn object(&self, block: BlockId) -> Ref {
        Ref(self.cell(block).0 + 1)
    }

    /// Returns the first of the two cells that hold the 64 bits of `block`, which must be a global that is
    /// laid out as a small integer.
    pub fn bits_of(&self, block: BlockId) -> Cell {
        self.cell(block) + 2
    }

    /// Returns the value of `bits`, an operand of an `Arithmetic` operation, if it is a constant. Returns
    /// `None` if it is an integer register.
    pub fn integer_at(&self, bits: Cell) -> Option<i64> {
        let at = bits.index().checked_sub(self.start.index())?;
        Some(bytemuck::cast([self.words[at], self.words[at + 1]]))
    }

    /// Returns the block of the global that `cell` refers to, or `None` if `cell` is a register.
    pub fn block_in(&self, cell: Cell) -> Option<BlockId> {
        Some(BlockId(
            self.words[cell.index().checked_sub(self.start.index())? - 1],
        ))
    }

    /// Returns the object of the global that `cell` refers to, or `None` if `cell` is a register.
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
