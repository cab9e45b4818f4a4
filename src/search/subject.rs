//! The program that a search is examining, in either of the two languages.

use super::flock::goes_left;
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

impl Subject<'_> {
    /// Overwrites `tokens` with the program, in which each bird is replaced by its definition.
    pub fn write_tokens(self, tokens: &mut Vec<Token>) {
        tokens.clear();
        let birds = match self {
            Self::Term(term) => return tokens.extend_from_slice(term),
            Self::Flock(birds) => birds,
        };
        for position in (1..birds.len()).rev() {
            tokens.push(Token::App);
            if goes_left(position) {
                tokens.extend_from_slice(birds[position].definition());
            }
        }
        for bird in birds.iter().step_by(2) {
            tokens.extend_from_slice(bird.definition());
        }
    }
}

pub fn tokens_of_blc(text: &str) -> Result<Vec<Token>> {
    Ok(Term::parse(text, Language::Blc)?.tokens.to_vec())
}
