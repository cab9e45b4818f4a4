//! The text of short contexts, made once and then copied.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::print::{Place, Splicer};
use crate::term::{ContextId, Contexts, MAX_HOLES, Part, Token, with_depths};

/// When the pieces take this much, they are forgotten.
const MAX_BYTES: usize = 2 << 20;

/// Everything that the text depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub context: ContextId,
    pub place: Place,
    /// 0 if the notation does not name variables.
    pub depth: u32,
    /// The holes that are filled by a lone variable. The others are left as gaps.
    pub leaves: [Option<Token>; MAX_HOLES],
}

pub struct Gap {
    /// Where in the text it is.
    offset: usize,
    pub hole: usize,
    pub place: Place,
    /// How many of the context's lambdas enclose it.
    pub depth: u32,
}

#[derive(Default)]
pub struct Piece {
    pub text: Vec<u8>,
    pub gaps: Vec<Gap>,
    pub tokens: u64,
}

impl Piece {
    /// The text before a gap, or after the last one.
    pub fn before(&self, gap: usize) -> Range<usize> {
        let offset = |gap: usize| self.gaps.get(gap).map_or(self.text.len(), |gap| gap.offset);
        gap.checked_sub(1).map_or(0, offset)..offset(gap)
    }

    fn bytes(&self) -> usize {
        self.text.capacity() + size_of_val(&*self.gaps) + 2 * size_of::<Key>()
    }
}

#[derive(Default)]
pub struct Pieces {
    known: FxHashMap<Key, Rc<Piece>>,
    known_bytes: usize,
    /// The memory of those too that have been forgotten, and are still being printed.
    pub bytes: usize,
}

impl Pieces {
    /// `printer` must be settled, and at `depth`.
    pub fn get(
        &mut self,
        key: Key,
        depth: u32,
        contexts: &Contexts,
        printer: &mut impl Splicer,
    ) -> Result<Rc<Piece>> {
        if let Some(piece) = self.known.get(&key) {
            return Ok(Rc::clone(piece));
        }
        if self.known_bytes > MAX_BYTES {
            self.known_bytes = 0;
            for (_, piece) in std::mem::take(&mut self.known) {
                self.release(piece);
            }
        }
        printer.fence(key.place, depth);
        let piece = Rc::new(write(&contexts.written_out(key.context), &key, printer)?);
        printer.unfence(depth);
        self.known_bytes += piece.bytes();
        self.bytes += piece.bytes();
        self.known.insert(key, Rc::clone(&piece));
        Ok(piece)
    }

    pub fn release(&mut self, piece: Rc<Piece>) {
        self.bytes -= Rc::into_inner(piece).map_or(0, |piece| piece.bytes());
    }
}

fn write(parts: &[Part], key: &Key, printer: &mut impl Splicer) -> Result<Piece> {
    let mut piece = Piece::default();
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
    }
    Ok(piece)
}
