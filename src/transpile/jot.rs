//! Chris Barker's Jot, and the birds that spell it.

use super::forest::check_size;
use crate::error::Result;
use crate::term::{Combinator, Token};

const S: &str = "11111000";
const K: &str = "11100";

/// The Jot digits of a closed tree of S, K and I.
pub fn to_jot(ski: &[Token]) -> Result<String> {
    let mut digits = String::new();
    for token in ski {
        match *token {
            Token::App => digits.push('1'),
            Token::Combinator(Combinator::S) => digits.push_str(S),
            Token::Combinator(Combinator::K) => digits.push_str(K),
            _ => digits.extend(["11", S, K, K]),
        }
        check_size(digits.len())?;
    }
    Ok(digits)
}

/// Starting from X = 🐦, a `0` makes 🐦🐦X🦢🐥, which is X S K, and a `1` makes 🐦🦆X🐥🦢, which is S (K X).
pub fn to_birds(digits: &str) -> Result<Vec<Combinator>> {
    use Combinator as Bird;
    check_size(8 * digits.len() + 1)?;
    let left = |digit: u8| [Bird::I, if digit == b'0' { Bird::I } else { Bird::DUCK }];
    let right = |digit: u8| {
        if digit == b'0' {
            [Bird::S, Bird::K]
        } else {
            [Bird::K, Bird::S]
        }
    };
    Ok(digits
        .bytes()
        .rev()
        .flat_map(left)
        .chain([Bird::I])
        .chain(digits.bytes().flat_map(right))
        .collect())
}
