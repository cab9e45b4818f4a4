//! Notations with named variables, in which an application is one term beside another, with only the brackets
//! that are needed: lambda text and Oiseau.

use super::juxtaposition::Juxtaposition;
use super::names::{VariableNames, push_name};
use super::printer::{Printer, Splicer, TermPosition, push_char, width_with_names};
use crate::error::Result;
use crate::term::{Combinator, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// Lambda text, such as `\a\b.a (a b)`. A variable's name depends only on the depth of its lambda.
    Lambda,
    /// Oiseau's notation, such as `^ab.a(ab)`. Every lambda gets a new name, and the combinators S, K and I
    /// are written as letters.
    Oiseau,
}

pub struct Infix<'a> {
    style: Style,
    texts: &'a [String],
    names: VariableNames,
    /// The number of the name of each variable in scope, from the outermost to the innermost.
    scope: Vec<u32>,
    /// The number of the name that was given out last in the current term.
    newest: Option<u32>,
    open: Juxtaposition,
    /// The caller's own name for each lambda, in prefix order, or empty to generate names. If it is not
    /// empty, the numbers in `scope` are positions in this list.
    given: &'a [String],
}

impl<'a> Infix<'a> {
    /// Makes a printer that gives no bound variable any of the names in `free`. `texts` is the table that
    /// `Token::Free` refers to.
    pub fn new(
        style: Style,
        texts: &'a [String],
        free: impl IntoIterator<Item = &'a String>,
    ) -> Self {
        Self {
            style,
            texts,
            names: VariableNames::avoiding(free),
            scope: Vec::new(),
            newest: None,
            open: Juxtaposition::default(),
            given: &[],
        }
    }

    pub fn lambda(texts: &'a [String]) -> Self {
        Self::new(Style::Lambda, texts, texts)
    }

    pub fn with_names(self, given: &'a [String]) -> Self {
        Self { given, ..self }
    }

    #[inline]
    fn push_name(&self, name: u32, out: &mut Vec<u8>) {
        match self.given.get(name as usize) {
            Some(given) => out.extend_from_slice(given.as_bytes()),
            None => push_name(name, out),
        }
    }

    /// The number of the name for a new lambda in `Style::Lambda`: the first usable name after the innermost
    /// one in scope.
    fn next_name(&self) -> u32 {
        self.names
            .usable(self.scope.last().map_or(0, |name| name + 1))
    }

    fn bind(&mut self, follows_lambda: bool, out: &mut Vec<u8>) {
        let after_newest = self.newest.map_or(0, |name| name + 1);
        let name = match (self.given, self.style) {
            ([], Style::Lambda) => self.next_name(),
            ([], Style::Oiseau) => self.names.usable(after_newest),
            _ => after_newest,
        };
        match self.style {
            Style::Lambda => out.push(b'\\'),
            Style::Oiseau if !follows_lambda => out.push(b'^'),
            Style::Oiseau => {}
        }
        self.push_name(name, out);
        self.scope.push(name);
        self.newest = Some(name);
        self.open.begin_lambda();
    }

    fn end_leaf(&mut self, out: &mut Vec<u8>) {
        let (has_spaces, end_lambda) = (self.style == Style::Lambda, || _ = self.scope.pop());
        if self.open.end_leaf(has_spaces, out, end_lambda) {
            self.newest = None;
        }
    }
}

impl Printer for Infix<'_> {
    #[inline]
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        let is_body = self.open.bracket(token, out) == TermPosition::Body;
        if is_body && token != Token::Lam {
            out.push(b'.');
        }
        match token {
            Token::Lam => self.bind(is_body, out),
            Token::App => self.open.begin_call(),
            Token::Var(index) => {
                self.push_name(self.scope[self.scope.len() - 1 - index as usize], out)
            }
            Token::Free(name) => out.extend_from_slice(self.texts[name as usize].as_bytes()),
            Token::Combinator(Combinator::S) if self.style == Style::Oiseau => out.push(b'S'),
            Token::Combinator(Combinator::K) if self.style == Style::Oiseau => out.push(b'K'),
            Token::Combinator(Combinator::I) if self.style == Style::Oiseau => out.push(b'I'),
            Token::Combinator(bird) => push_char(bird.glyph(), out),
            Token::Numeral(_) | Token::Print(_) | Token::Read => {
                unreachable!("pure terms have no effects")
            }
        }
        if token.children() == 0 {
            self.end_leaf(out);
        }
        Ok(())
    }

    #[inline(always)]
    fn width(&self, token: Token) -> usize {
        width_with_names(token, self.texts)
    }

    fn bytes(&self) -> usize {
        self.open.bytes() + 4 * self.scope.len()
    }
}

/// This is correct only for a printer made by [`Infix::lambda`], where a variable's name depends on nothing
/// but its depth.
impl Splicer for Infix<'_> {
    const NAMES_VARIABLES: bool = true;

    fn settle(&mut self, _: &mut Vec<u8>) -> TermPosition {
        self.open.place()
    }

    fn fence(&mut self, place: TermPosition, depth: u32) {
        self.open.fence(place);
        while self.scope.len() < depth as usize {
            self.scope.push(self.next_name());
        }
    }

    fn unfence(&mut self, depth: u32) {
        self.open.unfence();
        self.scope.truncate(depth as usize);
    }

    fn skip_term(&mut self, out: &mut Vec<u8>) {
        self.end_leaf(out);
    }
}
