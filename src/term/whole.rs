//! The type [`Term`]: a list of tokens, together with the texts and variable names that the tokens refer to.

use super::tokens::Tokens;
use super::{Texts, Token, numeral};
use crate::error::{Error, Result, printable};
use crate::limits;

/// A term of the pure lambda calculus.
///
/// A term may be millions of levels deep, because no operation on it recurses into subterms. The names of
/// bound variables do not matter: `\a.a` equals `\b.b`. The [crate's page](crate) has an example.
#[derive(Clone)]
pub struct Term {
    pub(crate) tokens: Tokens,
    /// The strings that the numbers in [`Token::Free`] and [`Token::Print`] select.
    pub(crate) texts: Texts,
    /// The name of each lambda's variable, in prefix order. Only Lazy Bird and traces show the source's
    /// names, so for other terms this is empty.
    pub(crate) names: Vec<String>,
}

impl Term {
    pub(crate) fn new(tokens: Vec<Token>, texts: Texts) -> Self {
        Self {
            tokens: tokens.into(),
            texts,
            names: Vec::new(),
        }
    }

    pub(crate) fn closed(tokens: Vec<Token>) -> Self {
        Self::new(tokens, Texts::default())
    }

    /// Makes a term from `tokens` that refer to `texts`. It copies only the texts that are used, and
    /// renumbers the tokens to match.
    pub(crate) fn using(tokens: &[Token], texts: &[String]) -> Self {
        let mut used = Texts::default();
        let tokens = tokens.iter().map(|token| used.adopt(*token, texts));
        Self::new(tokens.collect(), used)
    }

    /// The first character of each of `self.names`. In Lazy Bird, that character is the variable's whole
    /// name.
    pub(crate) fn initials(&self) -> Vec<char> {
        let initial = |name: &String| name.chars().next().unwrap_or(' ');
        self.names.iter().map(initial).collect()
    }

    /// The tokens, with each bird and numeral replaced by its definition.
    pub(crate) fn expanded(&self) -> impl Iterator<Item = Token> {
        self.tokens.iter().flat_map(|token| {
            let (listed, value) = match token {
                Token::Combinator(bird) => (bird.definition(), None),
                Token::Numeral(value) => (&[][..], Some(*value)),
                _ => (std::slice::from_ref(token), None),
            };
            listed
                .iter()
                .copied()
                .chain(value.into_iter().flat_map(numeral))
        })
    }

    /// Returns a copy in which each bird and numeral is replaced by its definition. Fails if the copy would
    /// exceed the limit on a term's size.
    pub(crate) fn expand(&self) -> Result<Self> {
        limits::check_term_size(self.expanded().count())?;
        Ok(Self::new(self.expanded().collect(), self.texts.clone()))
    }

    /// Returns an error if the term has a free variable. `notation` is the name, for the message, of a
    /// notation that cannot write free variables, such as BLC.
    pub(crate) fn require_closed(&self, notation: &str) -> Result<()> {
        for token in self.tokens.iter() {
            if let Token::Free(name) = token {
                return Err(unwritable(&self.texts[*name as usize], notation));
            }
        }
        Ok(())
    }
}

/// The error for trying to write the free variable `name` in a `notation`, such as BLC, that has no free
/// variables.
pub fn unwritable(name: &str, notation: &str) -> Error {
    Error::input(format!(
        "{notation} cannot write the free variable `{}`",
        printable(name)
    ))
}
