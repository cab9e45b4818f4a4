//! A cache of the printed text of short contexts, so that a context is printed once and copied afterwards.
//!
//! A *piece* is the text of one context. A hole that is filled by a single variable is printed into the
//! piece. Any other hole leaves a *gap*, where the reader prints the hole's term each time that it copies the
//! piece.
//!
//! ```text
//! context    ○₀ (○₀ (○₀ ○₁))    with the variable a in hole 0
//! piece      a (a (a ▯))        where ▯ is the gap for hole 1
//! ```

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::machine::{Account, Charge};
use crate::print::{Splicer, TermPosition};
use crate::readback::memo::cache_bytes;
use crate::readback::tuning::{FREE_PIECE_TOKENS, LARGE_CACHE, TOKENS_PER_PIECE_TOKEN};
use crate::term::{ContextId, Contexts, MAX_HOLES, Part, Token, with_depths};

/// The key of a context's saved text: everything that the text depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PieceKey {
    pub context: ContextId,
    pub place: TermPosition,
    /// The number of lambdas around the context, which decides its variables' names. It is 0 for a notation
    /// without names, so that one text serves all depths.
    pub depth: u32,
    /// For each hole, the variable that fills it, if that variable is printed into the saved text. `None`
    /// means that the hole is left as a gap.
    pub leaves: [Option<Token>; MAX_HOLES],
}

/// A place in a context's saved text where the term that fills the hole numbered `hole` must be printed.
pub struct Gap {
    /// The byte offset of the gap in `TextPiece::text`.
    offset: usize,
    pub hole: usize,
    pub place: TermPosition,
    /// How many of the context's own lambdas enclose the gap.
    pub depth: u32,
}

/// A piece: the saved text of one context, with gaps where the terms in its holes must be printed.
#[derive(Default)]
pub struct TextPiece {
    pub text: Vec<u8>,
    pub gaps: Vec<Gap>,
    pub tokens: u64,
}

impl TextPiece {
    /// The range of `text` between the gap numbered `gap` and the previous gap, or the start. If `gap` is
    /// `gaps.len()`, it is the text after the last gap.
    pub fn before(&self, gap: usize) -> Range<usize> {
        let offset = |gap: usize| self.gaps.get(gap).map_or(self.text.len(), |gap| gap.offset);
        gap.checked_sub(1).map_or(0, offset)..offset(gap)
    }

    fn bytes(&self) -> usize {
        self.text.capacity() + size_of_val(&*self.gaps) + 2 * size_of::<PieceKey>()
    }
}

pub struct Pieces {
    known: FxHashMap<PieceKey, Rc<TextPiece>>,
    /// The bytes that all saved texts use, including those that were evicted from `known` but are still being
    /// printed.
    bytes: usize,
    max_bytes: usize,
    charge: Charge,
    /// The total tokens of all the contexts whose text has been saved.
    made_tokens: u64,
    /// The total tokens of the saved texts that were reused, counted once for each hit in the cache.
    reused_tokens: u64,
}

impl Pieces {
    pub fn new(account: &Account) -> Self {
        Self {
            known: FxHashMap::default(),
            bytes: 0,
            max_bytes: cache_bytes(account, LARGE_CACHE),
            charge: account.empty_charge(),
            made_tokens: 0,
            reused_tokens: 0,
        }
    }

    pub fn find(&mut self, key: &PieceKey) -> Option<Rc<TextPiece>> {
        let piece = self.known.get(key)?;
        self.reused_tokens += piece.tokens;
        Some(Rc::clone(piece))
    }

    /// Whether another context's text may be saved, given that `printed_tokens` tokens have been printed. It
    /// returns false when texts are saved much more than they are reused. That happens when every use has a
    /// different key, such as a context that occurs at ever greater depths in a notation with named
    /// variables.
    pub fn are_worth_making(&self, printed_tokens: u64) -> bool {
        self.made_tokens
            <= FREE_PIECE_TOKENS + self.reused_tokens + printed_tokens / TOKENS_PER_PIECE_TOKEN
    }

    /// Prints the context of `key`, and saves the text in the cache. Returns `None` if the cache has no room
    /// for it. The caller must have called `printer.settle`, and the printer must be under `depth` lambdas.
    pub fn make(
        &mut self,
        key: PieceKey,
        depth: u32,
        contexts: &Contexts,
        printer: &mut impl Splicer,
    ) -> Result<Option<Rc<TextPiece>>> {
        if self.bytes > self.max_bytes / 2 {
            for (_, piece) in std::mem::take(&mut self.known) {
                self.release(piece);
            }
        }
        let length = contexts.get(key.context).length();
        // `scratch` is the temporary memory for printing the context: a few lists of its parts, and at worst
        // a `Gap` for every part.
        let scratch = (4 * size_of::<Part>() + size_of::<Gap>()) * length as usize;
        let room = self.max_bytes.saturating_sub(self.bytes + scratch);
        if room == 0 || self.charge.raise_to(self.max_bytes).is_err() {
            return Ok(None);
        }
        self.made_tokens += length;
        printer.fence(key.place, depth);
        let piece =
            write(&contexts.written_out(key.context), &key, room / 2, printer)?.map(Rc::new);
        printer.unfence(depth);
        Ok(piece.inspect(|piece| {
            self.bytes += piece.bytes();
            self.known.insert(key, Rc::clone(piece));
        }))
    }

    pub fn release(&mut self, piece: Rc<TextPiece>) {
        self.bytes -= Rc::into_inner(piece).map_or(0, |piece| piece.bytes());
    }
}

/// Prints `parts`, a context with its calls written out, into a piece. Returns `None` if the text is longer
/// than `max_bytes`.
fn write(
    parts: &[Part],
    key: &PieceKey,
    max_bytes: usize,
    printer: &mut impl Splicer,
) -> Result<Option<TextPiece>> {
    let (mut piece, mut fits) = (TextPiece::default(), true);
    for (part, depth) in with_depths(parts) {
        let token = match part {
            Part::Lam => Token::Lam,
            Part::App => Token::App,
            Part::Var(index) => Token::Var(index),
            Part::Hole(hole) => match key.leaves[hole as usize] {
                Some(Token::Var(index)) => Token::Var(index + depth),
                Some(free) => free,
                None => {
                    let place = printer.settle(&mut piece.text);
                    piece.gaps.push(Gap {
                        offset: piece.text.len(),
                        hole: hole as usize,
                        place,
                        depth,
                    });
                    printer.skip_term(&mut piece.text);
                    continue;
                }
            },
            Part::Call(_) => unreachable!("the context is written out"),
        };
        printer.token(token, &mut piece.text)?;
        piece.tokens += 1;
        // The text is too long, so drop it. The loop still goes on, because the printer's state is valid only
        // after it has seen the whole term.
        if piece.text.len() > max_bytes {
            piece.text.clear();
            fits = false;
        }
    }
    Ok(fits.then_some(piece))
}
