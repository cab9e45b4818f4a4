//! The notation of John Tromp's tables: `\\2 (2 1)`, with indices from 1 and few brackets.

use super::printer::{Place, Printer, Splicer, push_char, push_number, width_with_names};
use crate::error::Result;
use crate::term::Token;

#[derive(Clone, Copy)]
enum Open {
    Bracket,
    Body,
    Function,
    Argument,
    Fence(Place),
}

pub struct Tromp<'a> {
    texts: &'a [String],
    open: Vec<Open>,
}

impl<'a> Tromp<'a> {
    pub fn new(texts: &'a [String]) -> Self {
        Self {
            texts,
            open: Vec::new(),
        }
    }

    fn place(&self) -> Place {
        match self.open.last() {
            None | Some(Open::Bracket | Open::Body) => Place::Alone,
            Some(Open::Function) => Place::Function,
            Some(Open::Argument) => Place::Argument,
            Some(Open::Fence(place)) => *place,
        }
    }

    fn end_leaf(&mut self, out: &mut Vec<u8>) {
        while let Some(open) = self.open.pop() {
            match open {
                Open::Bracket => out.push(b')'),
                Open::Body | Open::Argument => {}
                Open::Fence(_) => return self.open.push(open),
                Open::Function => {
                    out.push(b' ');
                    return self.open.push(Open::Argument);
                }
            }
        }
    }
}

impl Printer for Tromp<'_> {
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        if let (Token::Lam, Place::Function) | (Token::Lam | Token::App, Place::Argument) =
            (token, self.place())
        {
            out.push(b'(');
            self.open.push(Open::Bracket);
        }
        match token {
            Token::Lam => {
                out.push(b'\\');
                self.open.push(Open::Body);
            }
            Token::App => self.open.push(Open::Function),
            Token::Var(index) => push_number(index + 1, out),
            Token::Free(name) => out.extend_from_slice(self.texts[name as usize].as_bytes()),
            Token::Combinator(bird) => push_char(bird.glyph(), out),
            _ => unreachable!("pure terms have no effects"),
        }
        if token.children() == 0 {
            self.end_leaf(out);
        }
        Ok(())
    }

    fn width(&self, token: Token) -> usize {
        width_with_names(token, self.texts)
    }

    fn bytes(&self) -> usize {
        2 * self.open.len()
    }
}

impl Splicer for Tromp<'_> {
    fn settle(&mut self, _: &mut Vec<u8>) -> Place {
        self.place()
    }

    fn fence(&mut self, place: Place, _: u32) {
        self.open.push(Open::Fence(place));
    }

    fn unfence(&mut self, _: u32) {
        self.open.pop();
    }

    fn skip_term(&mut self, out: &mut Vec<u8>) {
        self.end_leaf(out);
    }
}
