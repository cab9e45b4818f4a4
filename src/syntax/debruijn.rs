//! De Bruijn notation: `[body]` or `λbody` for a lambda, and a number for a variable.

use super::lambda::{Lexeme, Lexer, Spelling};
use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;
use crate::message::Message;
use crate::term::{Binder, Family, Token, Tree, TreeId};

/// A construct that has begun and not ended: where, and for a bracket what closes it.
struct Open {
    at: usize,
    closer: Option<char>,
    is_lambda: bool,
    /// The application that was under way when it began.
    outer: Option<TreeId>,
}

struct Parser<'a> {
    text: &'a Text<'a>,
    /// The index of the innermost variable.
    first_index: usize,
    tree: Tree,
    binders: Vec<Binder>,
    open: Vec<Open>,
    application: Option<TreeId>,
    /// The first index that no lambda binds: where it is, and how many lambdas there were.
    unbound: Option<(usize, usize)>,
    is_closed_in_other_count: bool,
}

pub fn parse(text: &Text, language: Language) -> Result<Source> {
    let mut parser = Parser {
        text,
        first_index: usize::from(language == Language::DeBruijn1),
        tree: Tree::default(),
        binders: Vec::new(),
        open: Vec::new(),
        application: None,
        unbound: None,
        is_closed_in_other_count: true,
    };
    let root = parser.term()?;
    if let Some((at, lambdas)) = parser.unbound {
        let hint = match (parser.is_closed_in_other_count, parser.first_index) {
            (false, _) => Message::default(),
            (true, 0) => Message::choose("; if the indices count from 1,", "debruijn1"),
            (true, _) => Message::choose("; if the indices count from 0,", "debruijn"),
        };
        let first = parser.first_index;
        let cause = format!(
            "unbound variable: indices count from {first}, and this is under {lambdas} lambdas"
        );
        return Err(text.error(at, hint.after(&cause)));
    }
    Ok(Source::pure(language, parser.tree.into_term(root)?))
}

impl Parser<'_> {
    fn term(&mut self) -> Result<TreeId> {
        let mut lexer = Lexer::new(
            self.text.as_str(),
            Spelling {
                has_mathematical_lambdas: true,
                ..Spelling::default()
            },
        );
        loop {
            match lexer.next() {
                (at, Lexeme::Lambda) => {
                    lexer.skip_if(Lexeme::Dot);
                    self.begin(at, None, true);
                }
                (at, Lexeme::Symbol('[')) => self.begin(at, Some(']'), true),
                (at, Lexeme::Symbol('(')) => self.begin(at, Some(')'), false),
                (at, Lexeme::Symbol(closer @ (']' | ')'))) => drop(self.close(at, Some(closer))?),
                (at, Lexeme::End) => return self.close(at, None),
                (at, lexeme) => {
                    let leaf = self.leaf(at, lexeme)?;
                    self.append(leaf);
                }
            }
            limits::check_term_size(self.open.len())?;
        }
    }

    fn leaf(&mut self, at: usize, lexeme: Lexeme) -> Result<TreeId> {
        Ok(match lexeme {
            Lexeme::Name(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                self.variable(at, digits.parse().unwrap_or(usize::MAX))
            }
            Lexeme::Name(name) => self.tree.free(name),
            Lexeme::Let => self.tree.free("let"),
            Lexeme::In => self.tree.free("in"),
            Lexeme::Symbol(glyph) if let Some(bird) = Family::Birb.find(glyph) => {
                self.tree.leaf(Token::Combinator(bird))
            }
            Lexeme::Dot => {
                return Err(self.text.unexpected_with_hint(
                    at,
                    "a term",
                    Message::choose("for named variables,", "lambda"),
                ));
            }
            _ => return Err(self.text.unexpected(at, "a term")),
        })
    }

    fn variable(&mut self, at: usize, index: usize) -> TreeId {
        let binder = |first_index: usize| {
            self.binders
                .iter()
                .rev()
                .nth(index.checked_sub(first_index)?)
                .copied()
        };
        let (own, other) = (binder(self.first_index), binder(1 - self.first_index));
        self.is_closed_in_other_count &= other.is_some();
        if let Some(binder) = own {
            return self.tree.var(binder);
        }
        // The rest is still read, to see whether the other count would fit.
        self.unbound.get_or_insert((at, self.binders.len()));
        self.tree.free("")
    }

    fn append(&mut self, node: TreeId) {
        self.application = Some(self.tree.juxtapose(self.application, node));
    }

    fn begin(&mut self, at: usize, closer: Option<char>, is_lambda: bool) {
        self.binders.extend(is_lambda.then(|| self.tree.binder()));
        self.open.push(Open {
            at,
            closer,
            is_lambda,
            outer: self.application.take(),
        });
    }

    /// Ends the constructs up to the bracket that `closer` closes, or with `None` all of them.
    fn close(&mut self, at: usize, closer: Option<char>) -> Result<TreeId> {
        loop {
            let inner = self
                .application
                .ok_or_else(|| self.text.unexpected(at, "a term"))?;
            let Some(open) = self.open.pop() else {
                return closer.map_or(Ok(inner), |closer| {
                    Err(self
                        .text
                        .error(at, format!("this `{closer}` closes nothing")))
                });
            };
            if open.closer.is_some() && open.closer != closer {
                return Err(self.unclosed(&open));
            }
            let binder = self.binders.pop_if(|_| open.is_lambda);
            let node = binder.map_or(inner, |binder| self.tree.lam(binder, inner));
            self.application = open.outer;
            self.append(node);
            if open.closer.is_some() {
                return Ok(node);
            }
        }
    }

    fn unclosed(&self, open: &Open) -> Error {
        let opener = if open.is_lambda { '[' } else { '(' };
        self.text
            .error(open.at, format!("this `{opener}` is never closed"))
    }
}
