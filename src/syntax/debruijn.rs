//! The parser for de Bruijn notation, in which a lambda is `[body]` or `λbody`, and a variable is a number.
//!
//! Indices count from 0 in the language `debruijn`, and from 1 in `debruijn1`. So `\a b.a` is `[[1]]` in the
//! first, and `λλ2` in the second.

use super::lexer::{Lexeme, Lexer, Spelling, is_digits};
use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;
use crate::message::Message;
use crate::term::{Binder, Family, Token, Tree, TreeId};

const SPELLING: Spelling = Spelling {
    has_short_names: false,
    has_mathematical_lambdas: true,
    is_latex: false,
    has_quote_names: true,
    has_data_function: false,
    test_margin: None,
};
/// A number such as `21` that is too large to be an index is parsed as the indices `2` and `1`. Under at
/// least this many lambdas that gets a warning, because real two-digit indices are plausible there.
const LAMBDAS_FOR_TWO_DIGITS: usize = 10;

/// A bracket or lambda whose start has been read, but not its end.
struct OpenDeBruijn {
    at: usize,
    /// The bracket that ends the construct, or `None` for a lambda written with `λ` or `\`.
    closer: Option<char>,
    is_lambda: bool,
    /// The application that precedes the construct, such as `0 1` in `0 1 (…`.
    outer: Option<TreeId>,
}

struct DeBruijnParser<'a> {
    text: &'a Text<'a>,
    /// The index that refers to the innermost lambda: 0 or 1, depending on the language.
    first_index: usize,
    tree: Tree,
    binders: Vec<Binder>,
    open: Vec<OpenDeBruijn>,
    application: Option<TreeId>,
    /// For the first index that no lambda binds: its offset, and the number of lambdas around it.
    unbound: Option<(usize, usize)>,
    /// Whether every index so far would be bound if indices counted from 1 instead of 0, or from 0 instead of
    /// 1.
    is_closed_in_other_count: bool,
    /// The offset of the first `λ` or `\`.
    first_sign: Option<usize>,
    /// The offset of the first `[`.
    first_square: Option<usize>,
    /// The offset of the first number that was split into one-digit indices and needs a warning about that.
    first_doubtful_row: Option<usize>,
}

/// What [`look`] found in a text that could be de Bruijn notation.
#[derive(Clone, Copy, Default)]
pub struct Look {
    /// Whether the text has a `λ` or `\`.
    pub has_signs: bool,
    pub has_birds: bool,
    /// Whether the text has an application, which is one term directly after another.
    pub has_calls: bool,
}

/// Summarises `text` if it has only lambda signs, numbers, brackets and birds. Otherwise returns `None`.
pub fn look(text: &str) -> Option<Look> {
    let (mut lexer, mut look, mut follows_term) =
        (Lexer::new(text, SPELLING), Look::default(), false);
    loop {
        let lexeme = lexer.next().1;
        match lexeme {
            Lexeme::Lambda => {
                look.has_signs = true;
                lexer.skip_if(Lexeme::Dot);
            }
            Lexeme::Symbol('(' | ')' | '[' | ']') => {}
            Lexeme::Symbol(glyph) if Family::Birb.find(glyph).is_some() => look.has_birds = true,
            Lexeme::Name(word) if is_digits(word) => {}
            Lexeme::End => return Some(look),
            _ => return None,
        }
        look.has_calls |= follows_term && !matches!(lexeme, Lexeme::Symbol(')' | ']'));
        follows_term = !matches!(lexeme, Lexeme::Lambda | Lexeme::Symbol('(' | '['));
    }
}

pub fn is_closed(text: &str, language: Language) -> bool {
    parse(&text.into(), language).is_ok()
}

/// Returns `DeBruijn` or `DeBruijn1` if `text` is a closed term in that language, has a `λ` or `\`, and
/// otherwise has only digits and brackets. For example, `\\2 (2 1)` gives `DeBruijn1`.
pub fn guess(text: &str) -> Option<Language> {
    look(text).filter(|look| look.has_signs && !look.has_birds)?;
    // Try indices from 1 first, which fails if there is an index 0. Try indices from 0 only if the text
    // contains the digit 0.
    let counts = [Language::DeBruijn1].into_iter();
    (counts.chain(text.contains('0').then_some(Language::DeBruijn)))
        .find(|language| is_closed(text, *language))
}

pub fn parse(text: &Text, language: Language) -> Result<Source> {
    let mut parser = DeBruijnParser {
        text,
        first_index: usize::from(language == Language::DeBruijn1),
        tree: Tree::default(),
        binders: Vec::new(),
        open: Vec::new(),
        application: None,
        unbound: None,
        is_closed_in_other_count: true,
        first_sign: None,
        first_square: None,
        first_doubtful_row: None,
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
    let square = (parser.first_sign.and(parser.first_square)).map(|at| {
        let warning = "a square bracket is a lambda here, though some tools mean application by it";
        text.locate(at, warning)
    });
    let row = (parser.first_doubtful_row).map(|at| {
        text.locate(
            at,
            "this number cannot be an index here, so each of its digits is read as an index of its own",
        )
    });
    Ok(Source {
        warnings: square.into_iter().chain(row).collect(),
        ..Source::pure(language, parser.tree.into_term(root)?)
    })
}

impl DeBruijnParser<'_> {
    fn term(&mut self) -> Result<TreeId> {
        let mut lexer = Lexer::new(self.text.as_str(), SPELLING);
        loop {
            match lexer.next() {
                (at, Lexeme::Lambda) => {
                    lexer.skip_if(Lexeme::Dot);
                    self.first_sign.get_or_insert(at);
                    self.begin(at, None, true);
                }
                (at, Lexeme::Symbol('[')) => {
                    self.first_square.get_or_insert(at);
                    self.begin(at, Some(']'), true);
                }
                (at, Lexeme::Name(digits)) if is_digits(digits) => self.indices(at, digits),
                (at, Lexeme::Symbol('(')) => self.begin(at, Some(')'), false),
                (at, Lexeme::Symbol(closer @ (']' | ')'))) => drop(self.close(at, Some(closer))?),
                (at, Lexeme::End) => {
                    return match self.open.iter().rfind(|open| open.closer.is_some()) {
                        Some(open) => Err(self.unclosed(open)),
                        None => self.close(at, None),
                    };
                }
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

    /// Parses `digits` as one index. If the number starts with 0 or is too large for an index here, each
    /// digit is an index of its own, so `λλλ31` is `λλλ3 1`.
    fn indices(&mut self, at: usize, digits: &str) {
        let bound = self.first_index..self.first_index + self.binders.len();
        let whole = digits.parse().unwrap_or(usize::MAX);
        let each = digits.bytes().map(|digit| usize::from(digit - b'0'));
        let is_row = digits.len() > 1 && (digits.starts_with('0') || !bound.contains(&whole));
        // If a single digit is also too large for an index, splitting does not help. The error is then
        // clearer about the whole number.
        if !is_row || each.clone().any(|index| index > self.binders.len()) {
            let variable = self.variable(at, whole);
            return self.append(variable);
        }
        if self.binders.len() >= LAMBDAS_FOR_TWO_DIGITS {
            self.first_doubtful_row.get_or_insert(at);
        }
        for (at, index) in (at..).zip(each) {
            let variable = self.variable(at, index);
            self.append(variable);
        }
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
        // Record the error and keep parsing, to learn whether the term would be closed if its indices counted
        // from the other base, 0 or 1. The error's hint depends on that.
        self.unbound.get_or_insert((at, self.binders.len()));
        self.tree.free("")
    }

    fn append(&mut self, node: TreeId) {
        self.application = Some(self.tree.juxtapose(self.application, node));
    }

    fn begin(&mut self, at: usize, closer: Option<char>, is_lambda: bool) {
        self.binders.extend(is_lambda.then(|| self.tree.binder()));
        self.open.push(OpenDeBruijn {
            at,
            closer,
            is_lambda,
            outer: self.application.take(),
        });
    }

    /// Pops and builds the open constructs, up to and including the bracket that `closer` closes. If `closer`
    /// is `None`, the text has ended, and all of them are popped.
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

    fn unclosed(&self, open: &OpenDeBruijn) -> Error {
        let opener = if open.is_lambda { '[' } else { '(' };
        self.text
            .error(open.at, format!("this `{opener}` is never closed"))
    }
}
