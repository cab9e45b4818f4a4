//! A whole term: its tokens, with the texts and names that they refer to.

use super::tokens::Tokens;
use super::{Texts, Token, numeral};
use crate::error::{Error, Result, printable};
use crate::limits;

/// A term of the pure lambda calculus.
///
/// It may be millions of levels deep, since no recursion follows its depth. Bound variables have no
/// names, so terms that differ only in those are equal. The [crate's page](crate) has an example.
#[derive(Clone)]
pub struct Term {
    pub(crate) tokens: Tokens,
    /// What [`Token::Free`] and [`Token::Print`] refer to.
    pub(crate) texts: Texts,
    /// The variable of each lambda in turn, where Lazy Bird or a trace shows it; otherwise empty.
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

    /// The term with only those of the `texts` that it uses.
    pub(crate) fn using(tokens: &[Token], texts: &[String]) -> Self {
        let mut used = Texts::default();
        let tokens = tokens.iter().map(|token| used.adopt(*token, texts));
        Self::new(tokens.collect(), used)
    }

    /// The names, in a language where each is one character.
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

    /// The same term without birds and numerals.
    pub(crate) fn expand(&self) -> Result<Self> {
        limits::check_term_size(self.expanded().count())?;
        Ok(Self::new(self.expanded().collect(), self.texts.clone()))
    }

    /// Refuses a term with a free variable, which `notation` cannot write.
    pub(crate) fn require_closed(&self, notation: &str) -> Result<()> {
        for token in self.tokens.iter() {
            if let Token::Free(name) = token {
                return Err(unwritable(&self.texts[*name as usize], notation));
            }
        }
        Ok(())
    }
}

/// The error for a free variable in a notation that has none.
pub fn unwritable(name: &str, notation: &str) -> Error {
    Error::input(format!(
        "{notation} cannot write the free variable `{}`",
        printable(name)
    ))
}
