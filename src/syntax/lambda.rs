//! Lambda text: lambdas, application, recursive `let`, numerals and birds.

use super::scope::Scope;
use super::{Source, Text, birb};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;
use crate::term::{Family, Node, Token, Tree};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lexeme<'a> {
    Name(&'a str),
    Let,
    In,
    Symbol(char),
    End,
}

pub fn is_name_character(character: char) -> bool {
    character != 'λ' && (character.is_alphanumeric() || character == '_' || character == '\'')
}

#[derive(Clone, Copy)]
struct Lexer<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    /// The next lexeme and its offset.
    fn next(&mut self) -> (usize, Lexeme<'a>) {
        let is_blank = |c: char| c.is_whitespace() || c == '\u{FE0F}';
        let mut rest = self.text[self.offset..].trim_start_matches(is_blank);
        while rest.starts_with("--") {
            rest = rest
                .trim_start_matches(|c| c != '\n')
                .trim_start_matches(is_blank);
        }
        let start = self.text.len() - rest.len();
        let name = &rest[..rest.find(|c| !is_name_character(c)).unwrap_or(rest.len())];
        let (lexeme, length) = match (name, rest.chars().next()) {
            (_, None) => return (self.offset, Lexeme::End),
            ("", Some(symbol)) => (Lexeme::Symbol(symbol), symbol.len_utf8()),
            ("let", _) => (Lexeme::Let, name.len()),
            ("in", _) => (Lexeme::In, name.len()),
            _ => (Lexeme::Name(name), name.len()),
        };
        self.offset = start + length;
        (start, lexeme)
    }

    fn skip_if(&mut self, wanted: Lexeme) -> bool {
        let mut ahead = *self;
        let found = ahead.next().1 == wanted;
        if found {
            *self = ahead;
        }
        found
    }
}

/// A construct that has begun and not ended.
enum Open<'a> {
    Bracket(usize),
    Lambda(&'a str),
    /// The right side of the binding whose name is at this offset.
    Binding(usize, &'a str),
    /// What follows a binding, which has this value.
    LetBody(&'a str, Node),
}

struct Parser<'a> {
    text: &'a Text<'a>,
    lexer: Lexer<'a>,
    tree: Tree,
    scope: Scope<'a>,
    /// Each open construct, with the application that was under way when it began.
    open: Vec<(Open<'a>, Option<Node>)>,
    application: Option<Node>,
    outer_names: Vec<String>,
}

pub fn parse(text: &Text) -> Result<Source> {
    let mut parser = Parser {
        text,
        lexer: Lexer {
            text: text.as_str(),
            offset: 0,
        },
        tree: Tree::default(),
        scope: Scope::default(),
        open: Vec::new(),
        application: None,
        outer_names: Vec::new(),
    };
    let root = parser.term()?;
    Ok(Source {
        outer_names: parser.outer_names,
        ..Source::pure(Language::Lambda, parser.tree.into_term(root)?)
    })
}

impl<'a> Parser<'a> {
    fn term(&mut self) -> Result<Node> {
        loop {
            let (at, lexeme) = self.lexer.next();
            match lexeme {
                Lexeme::Name(name) => {
                    let node = self.name(at, name)?;
                    self.append(node);
                }
                Lexeme::Let => self.begin_binding()?,
                Lexeme::Symbol('\\' | 'λ') => self.begin_lambdas()?,
                Lexeme::Symbol('(') => self.begin(Open::Bracket(at)),
                Lexeme::Symbol(')' | ';') | Lexeme::In | Lexeme::End => {
                    if let Some(root) = self.close(at, lexeme)? {
                        return Ok(root);
                    }
                }
                Lexeme::Symbol(glyph) => {
                    let bird = Family::Birb.find(glyph).ok_or_else(|| self.stray(at))?;
                    let node = self.tree.leaf(Token::Combinator(bird));
                    self.append(node);
                }
            }
            limits::check_term_size(self.open.len())?;
        }
    }

    fn stray(&self, at: usize) -> Error {
        let rest = &self.text.as_str()[at..];
        let line = &rest[..rest.find('\n').unwrap_or(rest.len())];
        let word_start = self.text.as_str()[..at]
            .trim_end_matches(char::is_alphabetic)
            .len();
        let nearby = Text::from(&self.text.as_str()[word_start..at + line.len()]);
        match birb::misspelt_bird(&nearby, Family::Birb) {
            Some((offset, cause)) => self.text.error(word_start + offset, &cause),
            None => self.text.unexpected(at, "a term"),
        }
    }

    fn name(&mut self, at: usize, name: &str) -> Result<Node> {
        Ok(match self.scope.resolve(name) {
            Some(binder) => self.tree.var(binder),
            None if name.bytes().all(|byte| byte.is_ascii_digit()) => {
                self.tree.numeral(self.text.numeral(at, name)?)
            }
            None => self.tree.free(name),
        })
    }

    fn append(&mut self, node: Node) {
        self.application = Some(self.tree.juxtapose(self.application, node));
    }

    fn begin(&mut self, construct: Open<'a>) {
        if let Open::Lambda(name) | Open::Binding(_, name) | Open::LetBody(name, _) = construct {
            self.scope.bind(name, self.tree.binder());
        }
        self.open.push((construct, self.application.take()));
    }

    fn expect_name(&mut self, what: &str) -> Result<(usize, &'a str)> {
        match self.lexer.next() {
            (at, Lexeme::Name(name)) => Ok((at, name)),
            (at, Lexeme::Let | Lexeme::In) => Err(self
                .text
                .error(at, &format!("expected {what}, found a keyword"))),
            (at, _) => Err(self.text.unexpected(at, what)),
        }
    }

    fn begin_lambdas(&mut self) -> Result<()> {
        let (_, first) = self.expect_name("a name for the lambda to bind")?;
        self.begin(Open::Lambda(first));
        let mut ahead = self.lexer;
        let after_row =
            std::iter::repeat_with(|| ahead.next().1).find(|l| !matches!(l, Lexeme::Name(_)));
        if after_row == Some(Lexeme::Symbol('.')) {
            while let (_, Lexeme::Name(name)) = self.lexer.next() {
                self.begin(Open::Lambda(name));
            }
        }
        Ok(())
    }

    fn begin_binding(&mut self) -> Result<()> {
        let (at, name) = self.expect_name("a name to define")?;
        match self.lexer.next() {
            (_, Lexeme::Symbol('=')) => self.begin(Open::Binding(at, name)),
            (at, _) => return Err(self.text.unexpected(at, "`=`")),
        }
        Ok(())
    }

    /// Ends every construct that `closer` ends. Returns the whole term if that is all of them.
    fn close(&mut self, at: usize, closer: Lexeme) -> Result<Option<Node>> {
        loop {
            let Some(inner) = self.application else {
                return Err(match closer {
                    Lexeme::In => self.text.error(at, "expected a term before `in`"),
                    _ => self.text.unexpected(at, "a term"),
                });
            };
            let Some((construct, outer)) = self.open.pop() else {
                return match closer {
                    Lexeme::End => Ok(Some(inner)),
                    Lexeme::Symbol(')') => Err(self.text.error(at, "this `)` closes nothing")),
                    _ => Err(self
                        .text
                        .error(at, "this belongs to a `let`, and none is open")),
                };
            };
            self.application = outer;
            let node = match (construct, closer) {
                (Open::Lambda(name), _) => self.tree.lam(self.scope.unbind(name).0, inner),
                (Open::LetBody(name, value), _) => {
                    let function = self.tree.lam(self.scope.unbind(name).0, inner);
                    self.tree.app(function, value)
                }
                (Open::Bracket(_), Lexeme::Symbol(')')) => {
                    self.append(inner);
                    return Ok(None);
                }
                (Open::Binding(_, name), Lexeme::Symbol(';') | Lexeme::In) => {
                    self.end_binding(name, inner, closer)?;
                    return Ok(None);
                }
                (Open::Bracket(start), _) => {
                    return Err(self.text.error(start, "this `(` is never closed"));
                }
                (Open::Binding(start, _), _) => {
                    return Err(self
                        .text
                        .error(start, "this binding needs a `;` or `in` after it"));
                }
            };
            self.append(node);
        }
    }

    fn end_binding(&mut self, name: &'a str, value: Node, closer: Lexeme) -> Result<()> {
        let value = match self.scope.unbind(name) {
            (own_name, true) => self.tree.recursive(own_name, value),
            _ => value,
        };
        if self.open.len() == self.outer_names.len()
            && self.application.is_none()
            && self
                .open
                .last()
                .is_none_or(|open| matches!(open.0, Open::LetBody(..)))
        {
            self.outer_names.push(name.to_owned());
        }
        self.begin(Open::LetBody(name, value));
        if closer == Lexeme::In || self.lexer.skip_if(Lexeme::In) {
            return Ok(());
        }
        self.begin_binding()
    }
}
