//! Translates S, K and I to Chris Barker's Jot, and Jot to birds.
//!
//! ```text
//! combinators:  K S
//! Jot:          1 11100 11111000      an application is `1`, then the function, then the argument
//! ```
//!
//! Each digit then becomes four birds, so the flock is very long.

use super::forest::check_size;
use crate::error::Result;
use crate::term::{Combinator, Token};

const S: &str = "11111000";
const K: &str = "11100";

/// Returns the Jot digits for `ski`, which must have only applications, S, K and I. I is written as `S K K`.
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

/// Returns a flock with the meaning of the Jot program `digits`. The flock X starts as 🐦, and each digit adds
/// two birds on each side. A `0` makes 🐦🐦X🦢🐥, which reduces to `X S K`. A `1` makes 🐦🦆X🐥🦢, which reduces to
/// `S (K X)`.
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
