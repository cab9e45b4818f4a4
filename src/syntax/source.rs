//! A parsed program.

use std::fmt;
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::budget;
use crate::error::{Error, Result};
use crate::language::{Language, Statement};
use crate::message::Message;
use crate::term::{Combinator, Term, Token, stagger};

/// A parsed program.
#[derive(Clone)]
pub struct Source {
    pub(crate) language: Language,
    pub(crate) statements: Vec<Statement<Term>>,
    /// Birb has its birds here, and no statement. As a term they would take sixteen times the memory.
    pub(crate) flock: Vec<Combinator>,
    /// What follows the term in a BLC file: one byte for each bit of text, or the packed bytes.
    pub(crate) embedded_input: Vec<u8>,
    pub(crate) warnings: Vec<Message>,
    pub(super) worded_warnings: OnceLock<Vec<String>>,
    /// Free variables, each with an empty message at its first place.
    pub(crate) free_places: Vec<(String, Message)>,
    /// The files that it has imported.
    pub(crate) modules: Vec<PathBuf>,
    /// Only if it was read for a profile.
    pub(crate) sites: Option<Sites>,
}

/// A definition's name and place.
#[derive(Clone)]
pub struct DefinitionSite {
    pub name: String,
    pub line: usize,
    /// `None` for the main text.
    pub module: Option<String>,
}

/// Which definition each part of a term comes from.
#[derive(Clone)]
pub struct Sites {
    pub list: Vec<DefinitionSite>,
    /// That of whatever is in no definition.
    pub whole: u32,
    /// The position of each lambda that binds a definition, in order, and that definition.
    pub marks: Vec<(usize, u32)>,
}

impl Source {
    pub(crate) fn new(language: Language, statements: Vec<Statement<Term>>) -> Self {
        Self {
            language,
            statements,
            flock: Vec::new(),
            embedded_input: Vec::new(),
            warnings: Vec::new(),
            worded_warnings: OnceLock::new(),
            free_places: Vec::new(),
            modules: Vec::new(),
            sites: None,
        }
    }

    pub(crate) fn pure(language: Language, term: Term) -> Self {
        Self::new(language, vec![Statement::Normalise(term)])
    }

    /// Things in the text that are legal but probably not meant.
    pub fn warnings(&self) -> &[String] {
        self.worded_warnings
            .get_or_init(|| self.warnings.iter().map(Message::to_string).collect())
    }

    pub(crate) fn token_count(&self) -> usize {
        self.statements
            .iter()
            .flat_map(Statement::terms)
            .map(|term| term.tokens.len())
            .sum::<usize>()
            + (2 * self.flock.len()).saturating_sub(1)
    }

    pub(crate) fn flock_tokens(&self) -> Vec<Token> {
        stagger(self.flock.iter().copied().map(Token::Combinator))
    }

    /// The program's one term. It is an error if it is Lazy Bird or Oiseau, or is BLC with input after it.
    pub fn into_term(mut self) -> Result<Term> {
        if !self.embedded_input.is_empty() {
            return Err(Error::input(
                "data follows the term; that is input, which only a run can read",
            ));
        }
        match self.statements.pop() {
            None if !self.flock.is_empty() => {
                budget::check_room_for((self.token_count() * size_of::<Token>()) as u64)?;
                Ok(Term::closed(self.flock_tokens()))
            }
            Some(Statement::Normalise(term)) if self.language.is_pure() => Ok(term),
            _ => Err(Error::usage(
                "this takes a pure language, which is any but lazybird and oiseau",
            )),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Source")
            .field("language", &self.language)
            .field("nodes", &self.token_count())
            .finish_non_exhaustive()
    }
}
