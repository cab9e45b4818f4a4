//! The program that a search is examining, in either of the two languages.

use crate::error::Result;
use crate::language::Language;
use crate::term::{Combinator, Term, Token};

/// The greatest length, in bits, of the BLC terms in a search. The number of longer terms does not fit a
/// `u64`.
pub const MAX_BITS: usize = 72;

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// The birds of a flock, from the middle outward: the flock `abcde` is stored as `c b d a e`.
    Flock(&'a [Combinator]),
    /// A closed term of lambdas, applications and variables.
    Term(&'a [Token]),
}

pub fn tokens_of_blc(text: &str) -> Result<Vec<Token>> {
    Ok(Term::parse(text, Language::Blc)?.tokens.to_vec())
}
