//! What every notation can do.

use crate::error::Result;
use crate::term::Token;

/// The most bytes that a token takes in the text and in a printer's stacks, without a long name or index.
pub const TOKEN_BYTES: usize = 16;

/// Where text goes.
pub trait Sink {
    /// The buffer, for so many more bytes. `held` is the memory of whatever makes the text.
    fn room_for(&mut self, bytes: usize, held: usize) -> Result<&mut Vec<u8>>;

    fn put(&mut self, text: &[u8]) -> Result<()> {
        self.room_for(text.len(), 0)
            .map(|out| out.extend_from_slice(text))
    }
}

impl Sink for Vec<u8> {
    #[inline(always)]
    fn room_for(&mut self, _: usize, _: usize) -> Result<&mut Vec<u8>> {
        Ok(self)
    }
}

/// What a term is to the term around it, as far as that changes its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum TermPosition {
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
    fn settle(&mut self, _out: &mut Vec<u8>) -> TermPosition {
        TermPosition::Alone
    }

    /// Begins a term in this place, under `depth` lambdas, whose end closes nothing around it.
    fn fence(&mut self, _place: TermPosition, _depth: u32) {}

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

    /// The most bytes that a token adds.
    fn width(&self, token: Token) -> usize;

    /// The memory that its stacks fill, and the text that they may all become at once.
    fn bytes(&self) -> usize {
        0
    }

    fn write(
        &mut self,
        tokens: impl IntoIterator<Item = Token>,
        sink: &mut impl Sink,
    ) -> Result<()> {
        tokens.into_iter().try_for_each(|token| {
            let out = sink.room_for(self.width(token), self.bytes())?;
            self.token(token, out)
        })
    }

    fn text(&mut self, tokens: impl IntoIterator<Item = Token>) -> Result<String> {
        let mut out = Vec::new();
        self.write(tokens, &mut out)?;
        Ok(String::from_utf8_lossy(&out).into_owned())
    }
}

/// The [width](Printer::width) of a token in a notation where only a free variable can be long.
#[inline(always)]
pub fn width_with_names(token: Token, texts: &[String]) -> usize {
    match token {
        Token::Free(name) => TOKEN_BYTES + texts[name as usize].len(),
        _ => TOKEN_BYTES,
    }
}

pub fn push_char(character: char, out: &mut Vec<u8>) {
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}

#[inline(always)]
pub fn push_number(number: u32, out: &mut Vec<u8>) {
    if number < 10 {
        out.push(b'0' + number as u8);
    } else {
        out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
}
