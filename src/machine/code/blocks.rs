//! The blocks that the machine can run: the program's, six that input and read-back need, any
//! constructors that it lacks, and those that fusion adds.

use rustc_hash::FxHashMap;

use super::data::{Constructors, Data};
use super::integers::{Integers, Role};
use super::tuning::MAX_ADDED_WEIGHT;
use crate::bytecode::{
    Assembler, Block, BlockId, BlockKind, Field, Instruction, Operand, Program, describe_block,
    describe_blocks,
};
use crate::machine::memory::layout::{Address, DESCRIPTOR_WORDS, header};

/// The blocks that input and read-back need. Where the program has a pair, a bit or an application of its
/// own, that is used, so that its values and the machine's have the same header.
#[derive(Clone, Copy)]
pub struct Support {
    /// `λz.z head tail`
    pub pair: BlockId,
    /// `λa b.a` and `λa b.b`, which are bits 0 and 1. The second is also the empty list.
    pub bits: [BlockId; 2],
    /// The thunk `function argument`.
    pub application: BlockId,
    /// `λf x.n f (f x)`, the Church numeral after `n`.
    pub successor: BlockId,
    /// `λx.function x`, where the function is a lambda that a context describes. Its captures are that
    /// context with its holes filled, which read-back takes instead, and the function.
    pub stand_in: BlockId,
}

pub struct Blocks<'p> {
    program: &'p Program,
    extra: Vec<Block>,
    extra_code: Vec<u32>,
    pub support: Support,
    /// Only if the program has primitives, and they are switched on.
    pub integers: Option<Integers>,
    constructors: Constructors,
    /// No block is heavier, nor may one that is added be.
    pub max_weight: u32,
    /// The descriptors of so many blocks stand in a row. Those of added ones are anywhere.
    fixed: u32,
    added_headers: Vec<Address>,
    added_at: FxHashMap<Address, BlockId>,
    added_as: FxHashMap<Vec<u32>, BlockId>,
}

impl<'p> Blocks<'p> {
    /// With the length of the primitives' library, the machine computes them.
    pub fn new(program: &'p Program, library_length: Option<usize>) -> Self {
        let [first, second, third] = [1, 2, 3].map(Operand::Slot);
        let definitions: [(BlockKind, &[u32], Operand, &[Operand]); 4] = [
            (BlockKind::Function, &[2, 1], third, &[first, second]),
            (BlockKind::Function, &[0, 2], first, &[]),
            (BlockKind::Function, &[0, 2], second, &[]),
            (BlockKind::Thunk, &[2], first, &[second]),
        ];
        let mut assembler = Assembler::default();
        for (header, fields, function, arguments) in definitions {
            assembler.begin(header, fields);
            assembler.call(function, arguments);
            assembler.end();
        }
        assembler.begin(BlockKind::Function, &[1, 2]);
        // The block of that `make` is its second word.
        let made = assembler.word_count() + 1;
        assembler.make(BlockId(3), &[second, third]);
        assembler.call(first, &[second, Operand::Slot(4)]);
        assembler.end();
        assembler.begin(BlockKind::Function, &[2, 1]);
        assembler.call(second, &[third]);
        assembler.end();
        let next = BlockId(program.blocks().len() as u32 + 6);
        let integers =
            library_length.map(|length| Integers::new(program, length, next, &mut assembler));
        let mut extra_code = assembler.finish();
        let describe =
            |code: &[u32]| describe_blocks(code, 0).expect("the machine's own blocks are valid");
        let (mut extra, mut assembler) = (describe(&extra_code), Assembler::default());
        let own = program.blocks().iter().map(|block| (block, program.code()));
        let supporting = extra.iter().map(|block| (block, &*extra_code));
        let constructors = Constructors::find(own.chain(supporting), &mut assembler);
        if assembler.word_count() > 0 {
            extra_code.extend(assembler.finish());
            extra = describe(&extra_code);
        }
        let [pair, zero, one, application] = std::array::from_fn(|nth| {
            let wanted = &extra[nth];
            let is_same = |block: &Block| {
                (block.kind, block.captures, block.arity)
                    == (wanted.kind, wanted.captures, wanted.arity)
                    && block.words(program.code()) == wanted.words(&extra_code)
            };
            let own = program.blocks().iter().position(is_same);
            BlockId(own.unwrap_or(program.blocks().len() + nth) as u32)
        });
        extra_code[made] = application.0;
        let successor = BlockId(program.blocks().len() as u32 + 4);
        let heaviest = program.blocks().iter().map(weight).max().unwrap_or(0);
        Self {
            max_weight: heaviest.saturating_add(MAX_ADDED_WEIGHT),
            program,
            fixed: (program.blocks().len() + extra.len()) as u32,
            added_headers: Vec::new(),
            added_at: FxHashMap::default(),
            added_as: FxHashMap::default(),
            extra,
            extra_code,
            integers,
            constructors,
            support: Support {
                pair,
                bits: [zero, one],
                application,
                successor,
                stand_in: BlockId(successor.0 + 1),
            },
        }
    }

    #[inline]
    pub fn role(&self, id: BlockId) -> Option<Role> {
        self.integers.as_ref()?.role(id)
    }

    /// The header of small or of large integers.
    pub fn header_of(&self, role: Role) -> Address {
        let integers = self.integers.as_ref().expect("the program has primitives");
        self.header(if role == Role::Small {
            integers.small
        } else {
            integers.large
        })
    }

    /// Whether objects with this header are integers, which have words that are no references.
    #[inline]
    pub fn is_integer(&self, header: Address) -> bool {
        self.integers.is_some()
            && [Role::Small, Role::Large]
                .map(|role| self.header_of(role))
                .contains(&header)
    }

    /// The block that was added with these words, if one was.
    pub fn find(&self, words: &[u32]) -> Option<BlockId> {
        self.added_as.get(words).copied()
    }

    /// Adds a block whose descriptor will be at `header`, unless it is too heavy or a global.
    pub fn add(&mut self, words: Vec<u32>, header: Address) -> Option<BlockId> {
        let find = |id: BlockId| (id.index() < self.count()).then(|| self.get(id));
        let mut block = describe_block(&words, find).expect("fusion makes valid blocks");
        if block.is_global() || weight(&block) > self.max_weight {
            return None;
        }
        let (id, start) = (BlockId(self.count() as u32), self.extra_code.len() as u32);
        block.body = start + block.body.start..start + block.body.end;
        self.extra.push(block);
        self.extra_code.extend(&words);
        self.added_headers.push(header);
        self.added_at.insert(header, id);
        self.added_as.insert(words, id);
        Some(id)
    }

    /// Whether fusion has added it.
    pub fn is_added(&self, id: BlockId) -> bool {
        id.0 >= self.fixed
    }

    /// The memory that added blocks take.
    pub fn bytes(&self) -> usize {
        8 * self.extra_code.len() + 128 * self.added_headers.len()
    }

    #[inline(always)]
    pub fn header(&self, id: BlockId) -> Address {
        match id.0.checked_sub(self.fixed) {
            None => header::FIRST_BLOCK + id.0 * DESCRIPTOR_WORDS,
            Some(nth) => self.added_headers[nth as usize],
        }
    }

    /// The block with this header. A bundle, which is a thunk of no one block, has none.
    #[inline(always)]
    pub fn at(&self, header: Address) -> Option<BlockId> {
        match header.0.checked_sub(header::FIRST_BLOCK.0)? / DESCRIPTOR_WORDS {
            id if id < self.fixed => Some(BlockId(id)),
            _ => self.added_at.get(&header).copied(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (BlockId, &Block)> {
        (0..)
            .map(BlockId)
            .zip(self.program.blocks().iter().chain(&self.extra))
    }

    pub fn count(&self) -> usize {
        self.program.blocks().len() + self.extra.len()
    }

    #[inline(always)]
    fn with_code(&self, id: BlockId) -> (&Block, &[u32]) {
        match id.index().checked_sub(self.program.blocks().len()) {
            None => (&self.program.blocks()[id.index()], self.program.code()),
            Some(nth) => (&self.extra[nth], &self.extra_code),
        }
    }

    #[inline(always)]
    pub fn get(&self, id: BlockId) -> &Block {
        self.with_code(id).0
    }

    pub fn instructions(&self, id: BlockId) -> impl Iterator<Item = Instruction<'_>> {
        let (block, code) = self.with_code(id);
        block.instructions(code)
    }

    /// If the block is data that ignores its first so many arguments: the constructor for what is left
    /// after those, and its fields.
    pub fn as_data(&self, id: BlockId, given: u32) -> Option<(BlockId, Data)> {
        let (block, code) = self.with_code(id);
        let data = Data::of(block, code)?.after(given)?;
        Some((self.constructors.of(&data)?, data))
    }

    /// The positions of the parameters that a function never uses, without its last one. A partial
    /// application must not keep those arguments alive, since the optimiser may have joined two
    /// lambdas of which the first let its argument go. Lazy Bird's functions are shown with all of theirs.
    pub fn dropped_arguments(&self, id: BlockId) -> Vec<u32> {
        let block = self.get(id);
        if block.kind != BlockKind::Function || block.arity < 2 {
            return Vec::new();
        }
        let mut is_used = vec![false; block.arity as usize - 1];
        for (field, word) in self.instructions(id).flat_map(Instruction::fields) {
            if let (Field::Operand, Operand::Slot(slot)) = (field, Operand::from_word(word))
                && let Some(is_used) =
                    is_used.get_mut(slot.wrapping_sub(1 + block.captures) as usize)
            {
                *is_used = true;
            }
        }
        (0..block.arity - 1)
            .filter(|nth| !is_used[*nth as usize])
            .collect()
    }
}

/// A bound on the registers that a block's body fills, the words it allocates, and those it pushes.
pub fn weight(block: &Block) -> u32 {
    1 + block.captures + block.arity + block.body.len() as u32
}
