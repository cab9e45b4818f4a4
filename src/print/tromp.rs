//! The notation of John Tromp's tables: a backslash for a lambda, de Bruijn indices from 1, and only the
//! brackets that are needed. The numeral 2 is `\\2 (2 1)`.

use super::juxtaposition::Juxtaposition;
use super::printer::{Printer, Splicer, TermPosition, push_char, push_number, width_with_names};
use crate::error::Result;
use crate::term::Token;

pub struct Tromp<'a> {
    texts: &'a [String],
    open: Juxtaposition,
}

impl<'a> Tromp<'a> {
    pub fn new(texts: &'a [String]) -> Self {
        Self {
            texts,
            open: Juxtaposition::default(),
        }
    }
}

impl Printer for Tromp<'_> {
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        self.open.bracket(token, out);
        match token {
            Token::Lam => {
                out.push(b'\\');
                self.open.begin_lambda();
            }
            Token::App => self.open.begin_call(),
            Token::Var(index) => push_number(index + 1, out),
            Token::Free(name) => out.extend_from_slice(self.texts[name as usize].as_bytes()),
            Token::Combinator(bird) => push_char(bird.glyph(), out),
            _ => unreachable!("pure terms have no effects"),
        }
        if token.children() == 0 {
            self.skip_term(out);
        }
        Ok(())
    }

    fn width(&self, token: Token) -> usize {
        width_with_names(token, self.texts)
    }

    fn bytes(&self) -> usize {
        self.open.bytes()
    }
}

impl Splicer for Tromp<'_> {
    fn settle(&mut self, _: &mut Vec<u8>) -> TermPosition {
        // This notation writes no dot before a lambda's body, so a body has the same text as a term on its
        // own. Reporting both as `Alone` lets them share saved text.
        match self.open.place() {
            TermPosition::Body => TermPosition::Alone,
            place => place,
        }
    }

    fn fence(&mut self, place: TermPosition, _: u32) {
        self.open.fence(place);
    }

    fn unfence(&mut self, _: u32) {
        self.open.unfence();
    }

    fn skip_term(&mut self, out: &mut Vec<u8>) {
        self.open.end_leaf(true, out, || {});
    }
}
