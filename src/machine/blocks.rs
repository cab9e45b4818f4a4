//! The blocks that the machine can run: the program's, and five that input and read-back need.

use crate::bytecode::{
    Assembler, Block, BlockId, BlockKind, Field, Instruction, Operand, Program, describe_blocks,
};

/// Where the five are. One that the program already has is shared, so that its values and the
/// machine's have the same header.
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
}

pub struct Blocks<'p> {
    program: &'p Program,
    extra: Vec<Block>,
    extra_code: Vec<u32>,
    pub support: Support,
}

impl<'p> Blocks<'p> {
    pub fn new(program: &'p Program) -> Self {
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
        let mut extra_code = assembler.finish();
        let extra = describe_blocks(&extra_code, 0).expect("the machine's own blocks are valid");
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
        Self {
            program,
            extra,
            extra_code,
            support: Support {
                pair,
                bits: [zero, one],
                application,
                successor,
            },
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

    /// Whether a block may use its `nth` argument. A long one is not searched.
    pub fn uses_argument(&self, id: BlockId, nth: u32) -> bool {
        let block = self.get(id);
        let slot = (
            Field::Operand,
            Operand::Slot(1 + block.captures + nth).to_word(),
        );
        !block.is_function()
            || block.body.len() > 4096
            || self
                .instructions(id)
                .flat_map(Instruction::fields)
                .any(|field| field == slot)
    }
}

/// A bound on the registers that a block's body fills, the words it allocates, and those it pushes.
pub fn weight(block: &Block) -> u32 {
    1 + block.captures + block.arity + block.body.len() as u32
}
