//! A parsed program.

use std::fmt;
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::budget;
use crate::error::{Error, Result};
use crate::language::{Language, Statement};
use crate::message::{Message, Position, Remark};
use crate::term::{Combinator, Term, Token, stagger};

/// A parsed program.
#[derive(Clone)]
pub struct Source {
    pub(crate) language: Language,
    pub(crate) statements: Vec<Statement<Term>>,
    /// The birds of a Birb program, which has no `statements`. A bird takes one byte here, and would take
    /// sixteen in a `Term`.
    pub(crate) flock: Vec<Combinator>,
    /// The data after the term in a BLC file, which is input for the program. BLC text gives one byte, 0 or
    /// 1, for each digit. Packed BLC gives its remaining bytes.
    pub(crate) embedded_input: Vec<u8>,
    pub(crate) warnings: Vec<Message>,
    /// `warnings` as strings, made when they are first asked for.
    pub(super) worded_warnings: OnceLock<Vec<String>>,
    /// The name of each free variable, with a message that has no text and only records where the variable
    /// first occurs. A later error about the variable takes its position from that message.
    pub(crate) free_places: Vec<(String, Message)>,
    /// The paths of the module files that the program imports.
    pub(crate) modules: Vec<PathBuf>,
    /// Which definition each part of the term comes from. It is `None` unless the source was parsed for
    /// `--profile`.
    pub(crate) sites: Option<Sites>,
}

/// The name of a definition in lambda text, and the line and file where it is written.
#[derive(Clone)]
pub struct DefinitionSite {
    pub name: String,
    pub line: usize,
    /// The imported module that has the definition, or `None` for the main text.
    pub module: Option<String>,
    /// Whether this is a top-level definition outside the standard library, or the final term.
    pub is_users_top_level: bool,
    /// For such a definition, how many arguments make one call. It is 0 if its calls are not to be counted.
    pub counted_parameters: usize,
    /// For such a definition, the others that it mentions.
    pub uses: Vec<u32>,
}

/// Tells a profile which definition in the source each part of a term comes from.
#[derive(Clone)]
pub struct Sites {
    pub list: Vec<DefinitionSite>,
    /// The index in `list` to use for code that is inside no definition: that of the final term, or of
    /// `main`.
    pub whole: u32,
    /// A pair for each lambda that binds a definition's name, as `\f` does in `(\f.B) value`: the lambda's
    /// position among the term's tokens, and the definition's index in `list`. Sorted by position.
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

    /// Warnings about source text that is legal but probably a mistake, such as a misspelt name.
    pub fn warnings(&self) -> &[String] {
        self.worded_warnings
            .get_or_init(|| self.warnings.iter().map(Message::to_string).collect())
    }

    /// The same [`warnings`](Self::warnings), each with its position apart from its text.
    pub fn remarks(&self) -> Vec<Remark> {
        self.warnings.iter().map(Message::to_remark).collect()
    }

    /// Each free variable of lambda text, with the position where it first occurs. A variable that first occurs
    /// in an imported module is left out.
    pub fn free_variables(&self) -> impl Iterator<Item = (&str, Position)> {
        let own = self
            .free_places
            .iter()
            .filter(|(_, place)| place.module.is_none());
        own.filter_map(|(name, place)| Some((name.as_str(), place.position?)))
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

    /// Returns the program's single term. Fails for Lazy Bird and Oiseau, and for BLC that has input data
    /// after the term.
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
                "this takes a pure language, and Lazy Bird and Oiseau are not pure: they have input and output of their own",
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
