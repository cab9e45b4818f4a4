//! Terms as text. A [`Printer`] takes one token at a time, so it serves results as they are found.

mod backtick;
mod bits;
mod brackets;
mod infix;
mod names;
mod shared;
mod value;

pub use backtick::{backtick, backtick_with_offsets};
pub use bits::{Blc, pack};
pub use brackets::{BirdSpotter, Brackets};
pub use infix::{Infix, Style};
pub use shared::write_shared;
pub use value::{Reading, write_value};

use crate::error::Result;
use crate::term::Token;

pub trait Printer {
    /// Appends to `out` as much as `token` settles. After a whole term, it can take another.
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()>;

    /// Takes an application and then `variable`, so many times.
    fn calls(&mut self, variable: Token, count: usize, out: &mut Vec<u8>) -> Result<()> {
        for _ in 0..count {
            self.token(Token::App, out)?;
            self.token(variable, out)?;
        }
        Ok(())
    }

    /// Appends what it has held back, when a term breaks off.
    fn break_off(&mut self, _out: &mut Vec<u8>) {}

    /// The memory that it holds.
    fn bytes(&self) -> usize {
        0
    }

    fn write(&mut self, tokens: impl IntoIterator<Item = Token>, out: &mut Vec<u8>) -> Result<()> {
        tokens
            .into_iter()
            .try_for_each(|token| self.token(token, out))
    }

    fn text(&mut self, tokens: impl IntoIterator<Item = Token>) -> Result<String> {
        let mut out = Vec::new();
        self.write(tokens, &mut out)?;
        Ok(String::from_utf8_lossy(&out).into_owned())
    }
}

fn push_char(character: char, out: &mut Vec<u8>) {
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}

#[inline(always)]
fn push_number(number: u32, out: &mut Vec<u8>) {
    if number < 10 {
        out.push(b'0' + number as u8);
    } else {
        out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
}
