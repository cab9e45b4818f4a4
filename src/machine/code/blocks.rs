//! All the blocks that the machine can run. In the order of their numbers, they are: the program's own, six
//! for input and read-back, two for integers if the program has primitives, any constructors that the program
//! lacks, and those that fusion adds.

use rustc_hash::FxHashMap;

use super::data::{Constructors, Data};
use super::integers::{Integers, Role};
use super::tuning::MAX_ADDED_WEIGHT;
use crate::bytecode::{
    Assembler, Block, BlockId, BlockKind, Field, Instruction, Operand, Program, describe_block,
    describe_blocks,
};
use crate::machine::memory::layout::{Address, DESCRIPTOR_WORDS, header};

/// The blocks that the machine itself needs, to build input and to read results back. If the program has its
/// own block for a pair, a bit or an application, that block is used. Then the program's values and the
/// machine's have the same header, and one arm of a `Case` matches both.
#[derive(Clone, Copy)]
pub struct Support {
    /// `λz.z head tail`, which captures `head` and `tail`. It is a pair, and also a list cell.
    pub pair: BlockId,
    /// `λa b.a` and `λa b.b`, which stand for the bits 0 and 1. `λa b.b` is also the empty list.
    pub bits: [BlockId; 2],
    /// The thunk that captures `function` and `argument`, and computes `function argument`.
    pub application: BlockId,
    /// `λf x.n f (f x)`, which captures the Church numeral `n` and is the numeral for `n + 1`.
    pub successor: BlockId,
    /// `λx.function x`: a wrapper for a `function` whose normal form fusion has described by a context. It
    /// has two captures: that context with its holes filled, and `function`. A call goes to `function`, but
    /// read-back reads the context instead.
    pub stand_in: BlockId,
}

pub struct Blocks<'p> {
    program: &'p Program,
    /// The blocks that are not the program's own. Their numbers follow the program's.
    extra: Vec<Block>,
    extra_code: Vec<u32>,
    pub support: Support,
    /// `None` unless the program has primitives, and the switch for primitives is on.
    pub integers: Option<Integers>,
    constructors: Constructors,
    /// An upper bound on the weight of every block. [`Self::add`] refuses a heavier block.
    pub max_weight: u32,
    /// The number of blocks that exist before the run. Their descriptors are consecutive, so their headers
    /// can be computed. The descriptor of a block that fusion adds can be anywhere in the linked code.
    fixed: u32,
    /// The header of each block that fusion has added, in order.
    added_headers: Vec<Address>,
    /// The blocks that fusion has added, by their headers.
    added_at: FxHashMap<Address, BlockId>,
    /// The blocks that fusion has added, by their bytecode, so that no block is added twice.
    added_as: FxHashMap<Vec<u32>, BlockId>,
}

impl<'p> Blocks<'p> {
    /// `library_length` is the number of blocks in the library of primitives that `program` starts with. If
    /// it is `None`, the machine computes no primitives, and runs every block as ordinary bytecode.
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
        // `made` is the position of the word in which the `make` below names its block. That word is
        // overwritten later, when the number of the `application` block is known.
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

    /// Returns the header of small integers if `role` is `Role::Small`, and otherwise that of large integers.
    pub fn header_of(&self, role: Role) -> Address {
        let integers = self.integers.as_ref().expect("the program has primitives");
        self.header(if role == Role::Small {
            integers.small
        } else {
            integers.large
        })
    }

    /// Whether objects with this `header` are small or large integers. Some of their words are raw bits, and
    /// not references.
    #[inline]
    pub fn is_integer(&self, header: Address) -> bool {
        self.integers.is_some()
            && [Role::Small, Role::Large]
                .map(|role| self.header_of(role))
                .contains(&header)
    }

    /// Returns the block that fusion has already added with the bytecode `words`, if there is one.
    pub fn find(&self, words: &[u32]) -> Option<BlockId> {
        self.added_as.get(words).copied()
    }

    /// Adds the block with the bytecode `words`, whose descriptor the caller will put at `header`. Returns
    /// `None`, and adds nothing, if the block is heavier than `max_weight` or is a global.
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

    /// Whether fusion added the block `id` during the run.
    pub fn is_added(&self, id: BlockId) -> bool {
        id.0 >= self.fixed
    }

    /// An estimate of the bytes taken by the blocks that are not the program's own.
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

    /// Returns the block of the objects that have this `header`. Returns `None` for built-in objects, such as
    /// indirections, and for bundles, which are made of several blocks.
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

    /// If the block `id` is data that ignores its first `given` arguments, returns the data that is left
    /// after those arguments, and the constructor for that data. With `given` 1, `λa b c.c x` leaves
    /// `λb c.c x`. Returns `None` also if no block is such a constructor.
    pub fn as_data(&self, id: BlockId, given: u32) -> Option<(BlockId, Data)> {
        let (block, code) = self.with_code(id);
        let data = Data::of(block, code)?.after(given)?;
        Some((self.constructors.of(&data)?, data))
    }

    /// Returns the positions of the parameters that the function `id` never uses, such as 0 for `λa b.b`. The
    /// last parameter is never listed, since a partial application cannot hold that argument.
    ///
    /// A partial application must not keep unused arguments alive. The optimiser may have joined two lambdas
    /// into this function, and before that, the outer lambda let its unused argument be freed. The list is
    /// empty for the `Lambda` and `Combinator` blocks of Lazy Bird, which prints a partial application with
    /// all its arguments.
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

/// Returns the weight of `block`. It is an upper bound on each of three things: the registers that the
/// block's body fills, the words that it allocates, and the words that it pushes.
pub fn weight(block: &Block) -> u32 {
    1 + block.captures + block.arity + block.body.len() as u32
}
