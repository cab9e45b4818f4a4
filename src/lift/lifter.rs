//! Lifts terms one after another into one body of code.

use rustc_hash::FxHashMap;

use super::closures::{self, ArgumentPassing, Closures};
use super::{emit, narrow};
use crate::budget;
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand};
use crate::error::Result;
use crate::ir::Graph;
use crate::limits;
use crate::primitives::{Linked, library};
use crate::term::{Combinator, Texts, Token};

/// How many names the closures may list for each node of the term, and besides, without narrowing.
const NAMES_PER_NODE: usize = 16;
const SPARE_NAMES: usize = 1 << 16;

fn find_closures(
    mut graph: Graph,
    strategy: ArgumentPassing,
    glyph: Option<char>,
) -> Result<Closures> {
    // A term whose variables have names may be shown again, so it must stay as it is.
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

/// Lifts any number of terms into one body of code.
#[derive(Default)]
pub struct Lifter {
    pub(super) assembler: Assembler,
    texts: Texts,
    combinators: FxHashMap<Combinator, BlockId>,
    reader: Option<BlockId>,
    /// If a profile is wanted: each block that is no data, and its definition if it is in one.
    pub origins: Option<Vec<(BlockId, Option<u32>)>>,
}

impl Lifter {
    /// Returns a block without captures whose value is the term. `texts` is the term's table. If the
    /// term has primitives, the library must have been written.
    pub fn lift(
        &mut self,
        mut graph: Graph,
        texts: &[String],
        strategy: ArgumentPassing,
    ) -> Result<BlockId> {
        // Only a function can be a global.
        graph.expand_birds_without_arity();
        let root = self.assembler.reserve();
        self.lift_into(root, None, graph, texts, strategy)?;
        Ok(root)
    }

    /// Returns the global for a combinator that is a lambda.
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

    /// The code and its text table.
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

    /// Lazy Bird's `_`, which is `λx.read 0 1 … 255 x` over Church numerals.
    fn reader(&mut self) -> BlockId {
        if let Some(block) = self.reader {
            return block;
        }
        let code = &mut self.assembler;
        let [first, second, third] = [1, 2, 3].map(Operand::Slot);
        let mut arguments = Vec::new();
        // The action for one application fewer. It and the inner lambda both have f, then x.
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
