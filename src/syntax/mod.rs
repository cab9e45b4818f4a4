//! The front ends: bytes in, statements over [`Term`]s out, in linear time and without recursion.

pub mod birb;
mod blc;
mod debruijn;
mod encoding;
pub mod lambda;
pub mod lazybird;
pub mod oiseau;
mod scope;
mod ski;
mod text;

pub use blc::PackedTerm;
pub use encoding::decode;
pub use lambda::{Spelling, is_name_character, is_unfinished};
pub use text::Text;

use crate::error::{Error, Result};
use crate::language::{Language, Statement};
use crate::limits;
use crate::term::Term;

/// A parsed program.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) language: Language,
    pub(crate) statements: Vec<Statement<Term>>,
    /// What follows the term in a BLC file: one byte for each bit of text, or the packed bytes.
    pub(crate) embedded_input: Vec<u8>,
    pub(crate) warnings: Vec<String>,
    /// The names that a `let` around the whole term defines, in order.
    pub(crate) outer_names: Vec<String>,
}

impl Source {
    pub(crate) fn new(language: Language, statements: Vec<Statement<Term>>) -> Self {
        Self {
            language,
            statements,
            embedded_input: Vec::new(),
            warnings: Vec::new(),
            outer_names: Vec::new(),
        }
    }

    pub(crate) fn pure(language: Language, term: Term) -> Self {
        Self::new(language, vec![Statement::Normalise(term)])
    }

    /// Things in the text that are legal but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn token_count(&self) -> usize {
        self.statements
            .iter()
            .flat_map(Statement::terms)
            .map(|term| term.tokens.len())
            .sum()
    }

    /// The single term of a program in a pure language, for `command` to work on.
    pub(crate) fn into_term(mut self, command: &str) -> Result<Term> {
        if !self.embedded_input.is_empty() {
            return Err(Error::input(format!(
                "data follows the term, and `{command}` has nowhere to put it"
            )));
        }
        match self.statements.pop() {
            Some(Statement::Normalise(term)) if self.language.is_pure() => Ok(term),
            _ => Err(Error::usage(format!(
                "`{command}` takes a pure language, which is any but lazybird and oiseau"
            ))),
        }
    }
}

/// Parses the contents of a source file.
///
/// Text may be UTF-8 or UTF-16, with or without a byte-order mark. Errors name the line and column.
pub fn parse(bytes: &[u8], language: Language) -> Result<Source> {
    if bytes.len() > limits::SOURCE_BYTES {
        let limit = limits::SOURCE_BYTES >> 20;
        return Err(Error::input(format!(
            "larger than the limit of {limit} MiB"
        )));
    }
    if language == Language::Blc8 {
        blc::parse_packed(bytes)
    } else {
        parse_text(&decode(bytes), language)
    }
}

pub(crate) fn parse_text(text: &Text, language: Language) -> Result<Source> {
    match language {
        Language::Birb | Language::Birb0 => birb::parse(text, language.birds()),
        Language::Lambda | Language::Textbook => lambda::parse(text, language, &[]),
        Language::DeBruijn | Language::DeBruijn1 => debruijn::parse(text, language),
        Language::Ski | Language::LazyK => ski::parse(text, language),
        Language::Blc | Language::Blc8 => blc::parse_text(text),
        Language::LazyBird => lazybird::parse(text, None),
        Language::Oiseau => oiseau::Macros::default().parse(text),
    }
}
