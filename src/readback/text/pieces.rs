//! The text of short contexts, made once and then copied.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::machine::{Account, Charge};
use crate::print::{Splicer, TermPosition};
use crate::readback::memo::cache_bytes;
use crate::readback::tuning::{FREE_PIECE_TOKENS, LARGE_CACHE, TOKENS_PER_PIECE_TOKEN};
use crate::term::{ContextId, Contexts, MAX_HOLES, Part, Token, with_depths};

/// Everything that the text depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PieceKey {
    pub context: ContextId,
    pub place: TermPosition,
    /// 0 if the notation does not name variables.
    pub depth: u32,
    /// The holes that are filled by a lone variable. The others are left as gaps.
    pub leaves: [Option<Token>; MAX_HOLES],
}

pub struct Gap {
    /// Where in the text it is.
    offset: usize,
    pub hole: usize,
    pub place: TermPosition,
    /// How many of the context's lambdas enclose it.
    pub depth: u32,
}

#[derive(Default)]
pub struct TextPiece {
    pub text: Vec<u8>,
    pub gaps: Vec<Gap>,
    pub tokens: u64,
}

impl TextPiece {
    /// The text before a gap, or after the last one.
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
    /// The memory of all pieces, also of those that have been forgotten and are still being printed.
    bytes: usize,
    max_bytes: usize,
    charge: Charge,
    /// The tokens of the pieces that have been made, and of those that were used again.
    made_tokens: u64,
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

    /// Whether pieces have paid for themselves, after so many tokens of output. They do not where
    /// each has a key of its own, as under ever more lambdas in a notation with names.
    pub fn are_worth_making(&self, printed_tokens: u64) -> bool {
        self.made_tokens
            <= FREE_PIECE_TOKENS + self.reused_tokens + printed_tokens / TOKENS_PER_PIECE_TOKEN
    }

    /// Gives `None` if there is no room for it. `printer` must be settled, and at `depth`.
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
        // Writing it out takes a few lists of its parts, and any part may be a gap.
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

/// Gives `None` if the text is longer than `max_bytes`.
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
        // The printer must still be taken to the end of the term.
        if piece.text.len() > max_bytes {
            piece.text.clear();
            fits = false;
        }
    }
    Ok(fits.then_some(piece))
}
