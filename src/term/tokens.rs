//! A list of tokens that grows cheaply at both ends, so that a term can be built from the inside out.

use std::ops::Deref;

use super::Token;

#[derive(Clone, Default)]
pub struct Tokens {
    buffer: Vec<Token>,
    /// The position in `buffer` of the first token. The entries before it are spare capacity for
    /// `push_front`.
    start: usize,
}

impl Tokens {
    pub fn push(&mut self, token: Token) {
        self.buffer.push(token);
    }

    pub fn push_front(&mut self, token: Token) {
        if self.start == 0 {
            self.start = self.buffer.len() + 1;
            self.buffer
                .splice(..0, std::iter::repeat_n(token, self.start));
        }
        self.start -= 1;
        self.buffer[self.start] = token;
    }
}

impl Deref for Tokens {
    type Target = [Token];

    fn deref(&self) -> &[Token] {
        &self.buffer[self.start..]
    }
}

impl From<Vec<Token>> for Tokens {
    fn from(buffer: Vec<Token>) -> Self {
        Self { buffer, start: 0 }
    }
}

impl Extend<Token> for Tokens {
    fn extend<I: IntoIterator<Item = Token>>(&mut self, tokens: I) {
        self.buffer.extend(tokens);
    }
}
