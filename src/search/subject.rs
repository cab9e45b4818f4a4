//! One program of a search.

use crate::error::Result;
use crate::language::Language;
use crate::term::{Combinator, Term, Token};

/// Longer terms cannot be counted in 64 bits.
pub const MAX_BITS: usize = 72;

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// Birds, in the order in which a [flock](super::flock) grows.
    Flock(&'a [Combinator]),
    /// A closed term of lambdas, applications and variables.
    Term(&'a [Token]),
}

pub fn tokens_of_blc(text: &str) -> Result<Vec<Token>> {
    Ok(Term::parse(text, Language::Blc)?.tokens.to_vec())
}
