//! The driver of lambda lifting: finds each term's closures, gives its constants their blocks, and emits its
//! bytecode.

use rustc_hash::FxHashMap;

use super::closures::{self, ArgumentPassing, Closures};
use super::{emit, narrow};
use crate::budget;
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand, Program};
use crate::error::Result;
use crate::ir::Graph;
use crate::limits;
use crate::primitives::{Linked, library};
use crate::term::{Combinator, Texts, Token};

/// How many captures and operands a term's closures may list, for each node of the term. A term that needs
/// more is rewritten by [`narrow`], so that its bytecode stays linear in its size.
const NAMES_PER_NODE: usize = 16;
/// How many captures and operands a term's closures may list in addition to [`NAMES_PER_NODE`] for each node,
/// so that a small term is never rewritten by [`narrow`].
const SPARE_NAMES: usize = 1 << 16;

fn find_closures(
    mut graph: Graph,
    strategy: ArgumentPassing,
    glyph: Option<char>,
) -> Result<Closures> {
    // A term whose variables have names may be printed again as it was written, so `narrow` must not rewrite
    // it.
    if !matches!(strategy, ArgumentPassing::AsWritten([_, ..])) {
        let max_names = (NAMES_PER_NODE * graph.size() + SPARE_NAMES).min(limits::CODE_WORDS);
        if let Some(closures) = closures::find(&graph, strategy, glyph, max_names) {
            return Ok(closures);
        }
        budget::check()?;
        narrow::narrow(&mut graph);
    }
    closures::find(&graph, strategy, glyph, limits::CODE_WORDS)
        .ok_or_else(|| budget::blame(closures::too_much_code()))
}

/// Lambda-lifts any number of terms into the bytecode of one program. The terms share the blocks of their
/// combinators, and one table of texts.
#[derive(Default)]
pub struct Lifter {
    pub(super) assembler: Assembler,
    texts: Texts,
    combinators: FxHashMap<Combinator, BlockId>,
    reader: Option<BlockId>,
    /// Set to `Some` to compile for the profiler. It then collects each block that is not data, with the
    /// number of the source definition that the block belongs to, if any.
    pub origins: Option<Vec<(BlockId, Option<u32>)>>,
}

impl Lifter {
    /// Makes a lifter that continues `program`: it numbers new blocks and texts after those of `program`.
    /// [`Self::finish`] then returns only the new code, but all the texts.
    pub fn after(program: &Program) -> Self {
        let mut lifter = Self {
            texts: program.texts().into(),
            ..Self::default()
        };
        for _ in program.blocks() {
            lifter.assembler.reserve();
        }
        lifter
    }

    /// Writes a thunk that applies `function` to `argument`, which must both be thunks without captures.
    pub fn application(&mut self, function: BlockId, argument: BlockId) -> BlockId {
        self.assembler.begin(BlockKind::Thunk, &[0]);
        self.assembler.make(function, &[]);
        self.assembler.make(argument, &[]);
        self.assembler.call(Operand::Slot(1), &[Operand::Slot(2)]);
        self.assembler.end()
    }

    /// Lifts `graph`, and returns a block without captures that evaluates to its term. `texts` holds the
    /// names of the term's free variables and the strings that it prints. If the term has primitives,
    /// [`Self::write_library`] must have been called.
    pub fn lift(
        &mut self,
        mut graph: Graph,
        texts: &[String],
        strategy: ArgumentPassing,
    ) -> Result<BlockId> {
        // A bird that stays in the graph becomes a global, which must be a function. So a bird whose
        // definition is an application is replaced by that definition.
        graph.expand_birds_without_arity();
        let root = self.assembler.reserve();
        self.lift_into(root, None, graph, texts, strategy)?;
        Ok(root)
    }

    /// Returns the block of the global for `combinator`, and writes the block on first use. The combinator's
    /// definition must be a lambda.
    pub fn combinator(
        &mut self,
        combinator: Combinator,
        strategy: ArgumentPassing,
    ) -> Result<BlockId> {
        if let Some(&block) = self.combinators.get(&combinator) {
            return Ok(block);
        }
        let block = self.assembler.reserve();
        self.combinators.insert(combinator, block);
        let graph = Graph::from_tokens(combinator.definition());
        self.lift_into(block, Some(combinator.glyph()), graph, &[], strategy)?;
        Ok(block)
    }

    /// Returns the words of the bytecode, and the table of texts that its blocks refer to.
    pub fn finish(self) -> (Vec<u32>, Vec<String>) {
        (self.assembler.finish(), self.texts.into_list())
    }

    pub(super) fn lift_into(
        &mut self,
        root: BlockId,
        glyph: Option<char>,
        mut graph: Graph,
        texts: &[String],
        strategy: ArgumentPassing,
    ) -> Result<()> {
        let integers = std::mem::take(&mut graph.integers);
        let mut closures = find_closures(graph, strategy, glyph)?;
        for (name, constant) in std::mem::take(&mut closures.constants) {
            closures.names[name].block = Some(match constant {
                _ if let Some(linked) = Linked::of(constant) => match linked {
                    Linked::Primitive(primitive) => library::entry(primitive),
                    Linked::Integer(position) => self.integer(integers[position as usize]),
                },
                Token::Combinator(combinator) => self.combinator(combinator, strategy)?,
                Token::Free(text) => self.with_text(BlockKind::Free, &texts[text as usize]),
                Token::Print(text) => self.with_text(BlockKind::Print, &texts[text as usize]),
                _ => self.reader(),
            });
        }
        emit::emit(closures, root, &mut self.assembler, self.origins.as_mut())
    }

    fn with_text(&mut self, header: BlockKind, text: &str) -> BlockId {
        self.assembler.begin(header, &[self.texts.intern(text)]);
        self.assembler.end()
    }

    /// Returns the block for Lazy Bird's input combinator `_`, and writes it on first use. `_` is
    /// `λx.read 0 1 … 255 x`, where `read` reads a byte and chooses the Church numeral for that byte.
    fn reader(&mut self) -> BlockId {
        if let Some(block) = self.reader {
            return block;
        }
        let code = &mut self.assembler;
        let [first, second, third] = [1, 2, 3].map(Operand::Slot);
        let mut arguments = Vec::new();
        // The block that computes the body `f (f (… x))` of the previous numeral. That block and each
        // numeral's inner lambda both have `f` in slot 1 and `x` in slot 2, so `with_body` can write either.
        let mut fewer = None;
        for value in 0..256 {
            let mut with_body = |header: BlockKind, fields: &[u32]| {
                code.begin(header, fields);
                match fewer {
                    _ if value == 0 => code.call(second, &[]),
                    Some(action) if value > 1 => {
                        code.make(action, &[first, second]);
                        code.call(first, &[third]);
                    }
                    _ => code.call(first, &[second]),
                }
                code.end()
            };
            let inner = with_body(BlockKind::Lambda, &[1, 'x'.into()]);
            fewer = Some(with_body(BlockKind::Action, &[2]));
            code.begin(BlockKind::Lambda, &[0, 'f'.into()]);
            code.make(inner, &[first]);
            code.call(second, &[]);
            arguments.push(Operand::Global(code.end()));
        }
        arguments.push(first);
        code.begin(BlockKind::Read, &[]);
        let read = code.end();
        code.begin(BlockKind::Combinator, &[1, '_'.into()]);
        code.call(Operand::Global(read), &arguments);
        *self.reader.insert(code.end())
    }
}
