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
pub use names::name_at_depth;
pub use shared::write_shared;
pub use value::{Reading, write_value};

use crate::error::Result;
use crate::term::Token;

/// What a term is to the term around it, as far as that changes its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Place {
    #[default]
    Alone,
    Body,
    Function,
    Argument,
}

/// A printer that can write a term apart from what surrounds it, so that its text can be used again.
/// Such a term must be longer than any bird, or fill a hole in a context that is.
pub trait Splicer: Printer {
    /// Whether a term's text depends on how many lambdas enclose it.
    const NAMES_VARIABLES: bool = false;
    /// Whether anything is ever written after a term's last token.
    const CLOSES: bool = true;

    /// Whether the text around a hole is the same whatever fills it.
    fn allows_holes(&self) -> bool {
        true
    }

    /// Writes all that comes before the next term, and returns that term's place.
    fn settle(&mut self, _out: &mut Vec<u8>) -> Place {
        Place::Alone
    }

    /// Begins a term in this place, under `depth` lambdas, whose end closes nothing around it.
    fn fence(&mut self, _place: Place, _depth: u32) {}

    /// To be called once that term is over, with the depth from before.
    fn unfence(&mut self, _depth: u32) {}

    /// Goes on after a term whose text was written in some other way.
    fn skip_term(&mut self, _out: &mut Vec<u8>) {}
}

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
