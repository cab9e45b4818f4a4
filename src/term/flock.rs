//! The two ways to bracket a row of birds.

use super::Token;

/// Brackets a flock outward from its middle. Seen from outside, a flock of odd length is applied to
/// its last leaf, and one of even length is its first leaf applied to the rest.
pub fn stagger(mut leaves: impl ExactSizeIterator<Item = Token>) -> Vec<Token> {
    let mut tokens = Vec::with_capacity(2 * leaves.len());
    for length in (2..leaves.len() + 1).rev() {
        tokens.push(Token::App);
        if length % 2 == 0
            && let Some(first) = leaves.next()
        {
            tokens.push(first);
        }
    }
    tokens.extend(leaves);
    tokens
}

pub fn associate_left(leaves: impl ExactSizeIterator<Item = Token>) -> Vec<Token> {
    std::iter::repeat_n(Token::App, leaves.len() - 1)
        .chain(leaves)
        .collect()
}
