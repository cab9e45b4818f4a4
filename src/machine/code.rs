//! Linked code: the descriptors, then the operations of whatever has run so far.

use super::blocks::{Blocks, weight};
use super::layout::{Address, Cell, descriptor, header};
use super::ops::{self, Family, Op};
use crate::bytecode::{Block, Opcode};

/// How much [`weight`] the linker may inline along one path.
pub const PATH_BUDGET: u32 = 240;

/// A bundle's descriptor ends in a `LinkSite`, which has an operand.
const BUNDLE_WORDS: u32 = descriptor::WORDS + 1;

pub struct Code {
    pub words: Vec<u32>,
    /// How many registers any path can use.
    pub registers: u32,
    /// How many words the interpreter can allocate, or push, between two checks of its limits.
    pub reach: usize,
    next_bundle: Address,
    bundles_end: Address,
}

impl Code {
    /// Built-in objects have no body to link, so two of their descriptors lend that word.
    pub const ENTER: Address = header::INDIRECTION + descriptor::LINK as u32;
    pub const HALT: Address = header::BLACK_HOLE + descriptor::LINK as u32;

    pub fn new(blocks: &Blocks) -> Self {
        let registers = blocks.iter().map(weight).max().unwrap_or(0) + PATH_BUDGET + 16;
        // A path allocates and pushes no more words than it could fill registers. A partial
        // application takes three words for each argument.
        let mut code = Self {
            words: Vec::new(),
            registers,
            reach: 4 * registers as usize,
            next_bundle: 0,
            bundles_end: 0,
        };
        code.words
            .reserve((blocks.iter().count() + 1024) * descriptor::WORDS as usize);
        // In the order of `layout::header`.
        code.describe(Op::Indirection as u32, 2, 1, 0);
        code.describe(Op::BlackHole as u32, 2, 0, 0);
        code.describe(Op::Partial as u32, 3, 2, 0);
        code.describe(Op::Stuck as u32, 3, 2, 0);
        code.describe(Op::Stuck as u32, 2, 0, 0);
        code.describe(Op::Input as u32, 2, 0, 0);
        code.describe(Op::BackEdge as u32, 3, 1, 0);
        code.words[Self::ENTER as usize] = Op::Enter as u32;
        code.words[Self::HALT as usize] = Op::Halt as u32;
        for block in blocks.iter() {
            code.describe(
                entry(block),
                closure_size(block.captures),
                block.captures,
                block.arity,
            );
        }
        code
    }

    fn describe(&mut self, op: u32, size: u32, references: u32, arity: u32) {
        self.words.extend(descriptor_at(
            self.here(),
            [op, size, references, arity],
            Op::LinkBlock,
        ));
    }

    /// Adds the descriptor of a thunk whose body is `site`, and returns its header.
    pub fn describe_bundle(&mut self, captures: u32, site: u32) -> Address {
        assert!(self.room_for_bundles() > 0);
        let (header, op) = (self.next_bundle, Family::THUNK.member(captures as usize).0);
        let described = descriptor_at(
            header,
            [op, closure_size(captures), captures, 0],
            Op::LinkSite,
        );
        self.words[header as usize..][..described.len()].copy_from_slice(&described);
        self.words[header as usize + described.len()] = site;
        self.next_bundle += BUNDLE_WORDS;
        header
    }

    pub fn room_for_bundles(&self) -> usize {
        ((self.bundles_end - self.next_bundle) / BUNDLE_WORDS) as usize
    }

    /// Sets aside room for descriptors, since they cannot go in the middle of a path's code.
    pub fn reserve_bundles(&mut self) {
        if self.room_for_bundles() < 16 {
            self.next_bundle = self.here();
            self.bundles_end = self.here() + 64 * BUNDLE_WORDS;
            self.words
                .resize(self.bundles_end as usize, Op::Halt as u32);
        }
    }

    pub fn here(&self) -> Address {
        self.words.len() as Address
    }

    pub fn emit(&mut self, op: Op, words: &[u32]) {
        self.words.push(op as u32);
        self.words.extend(words);
    }

    /// Emits the family's member for a list of `length`, and its fixed words.
    pub fn emit_sized(&mut self, family: Family, length: usize, fixed: &[u32]) {
        let (op, length) = family.member(length);
        self.words.push(op);
        self.words.extend(length);
        self.words.extend(fixed);
    }

    pub fn emit_list(
        &mut self,
        family: Family,
        fixed: &[u32],
        list: impl ExactSizeIterator<Item = Cell>,
    ) {
        self.emit_sized(family, list.len(), fixed);
        self.words.extend(list);
    }

    #[inline(always)]
    pub fn is_action(&self, header: Address) -> bool {
        self.words[header as usize] == Op::Action as u32
    }

    #[inline(always)]
    pub fn is_thunk(&self, header: Address) -> bool {
        ops::is_thunk(self.words[header as usize])
    }
}

/// A descriptor for the address `header`, whose body is at first the operation that links it.
fn descriptor_at(
    header: Address,
    [op, size, references, arity]: [u32; 4],
    link: Op,
) -> [u32; descriptor::WORDS as usize] {
    [
        op,
        header + descriptor::LINK as u32,
        size,
        references,
        arity,
        link as u32,
    ]
}

/// Even with no captures, there must be a word to overwrite.
fn closure_size(captures: u32) -> u32 {
    1 + captures.max(1)
}

fn entry(block: &Block) -> u32 {
    match block.kind {
        Opcode::Thunk => Family::THUNK.member(block.captures as usize).0,
        Opcode::Action => Op::Action as u32,
        Opcode::Free => Op::Stuck as u32,
        Opcode::Print => Op::Print as u32,
        Opcode::Read => Op::Read as u32,
        _ => ops::function(block.captures, block.arity),
    }
}
