//! The two ways to turn a row of birds into applications: from the middle outward, or from the left.

use super::Token;

/// Brackets a flock from its middle outward: `abcde` becomes `((a ((b c) d)) e)`.
///
/// The loop works from the outside in. A flock of odd length is the rest of the flock applied to its last
/// leaf. A flock of even length is its first leaf applied to the rest.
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

/// Brackets a row from the left: `abcd` becomes `(((a b) c) d)`.
pub fn associate_left(leaves: impl ExactSizeIterator<Item = Token>) -> Vec<Token> {
    std::iter::repeat_n(Token::App, leaves.len() - 1)
        .chain(leaves)
        .collect()
}
