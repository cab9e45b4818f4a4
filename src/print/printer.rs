//! The traits that the printers of all notations implement, and the [`Sink`] that they write to.

use crate::error::Result;
use crate::term::Token;

/// An upper bound on the bytes that one token adds to the text and to a printer's stacks. A free variable's
/// name, or a de Bruijn index in BLC, adds its own length to this.
pub const TOKEN_BYTES: usize = 16;

/// A destination for text, which can charge for memory before the text is written.
pub trait Sink {
    /// Returns the buffer, to which the caller may then append up to `bytes` bytes. `held` is the number of
    /// bytes that the caller itself is using, such as a printer's stacks, which the sink may charge too.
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

/// The role of a subterm in its parent, which can change the subterm's text. For example, `f a` needs
/// brackets as an `Argument`, but not as a `Function`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum TermPosition {
    #[default]
    Alone,
    Body,
    Function,
    Argument,
}

/// A printer that can write a subterm separately from its surroundings, so that the subterm's text can be
/// saved and copied when the subterm occurs again.
///
/// The subterm must be longer than any bird, or fill a hole in a context that is longer than any bird.
/// Otherwise it could be part of a larger term that should be printed as one bird.
pub trait Splicer: Printer {
    /// Whether variables are named by their depth, so that a subterm's text depends on how many lambdas
    /// enclose it.
    const NAMES_VARIABLES: bool = false;
    /// Whether the notation ever writes anything, such as a closing bracket, after a subterm's last token.
    const CLOSES: bool = true;

    /// Whether the text around a context's hole is the same whatever fills the hole. If not, read-back must
    /// not give this printer contexts.
    fn allows_holes(&self) -> bool {
        true
    }

    /// Writes any text that is still held back and belongs before the next subterm. Returns that subterm's
    /// position in its parent.
    fn settle(&mut self, _out: &mut Vec<u8>) -> TermPosition {
        TermPosition::Alone
    }

    /// Starts a subterm that is printed separately, in the position `place` and under `depth` lambdas. When
    /// the subterm ends, the printer stops there, and does not close the brackets of the terms around it.
    fn fence(&mut self, _place: TermPosition, _depth: u32) {}

    /// Undoes [`fence`](Self::fence) after the separately printed subterm has ended. `depth` is the number of
    /// lambdas that stay in scope.
    fn unfence(&mut self, _depth: u32) {}

    /// Moves past a subterm whose text the caller has written itself, and writes what follows it, such as
    /// closing brackets.
    fn skip_term(&mut self, _out: &mut Vec<u8>) {}
}

pub trait Printer {
    /// Takes the next token, and appends to `out` all the text that is now certain. After the last token of a
    /// term, the printer is ready for another term.
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()>;

    /// Prints `count` nested calls of `variable`, as in `f (f (f …`: the tokens `App` and `variable`,
    /// repeated `count` times.
    fn calls(&mut self, variable: Token, count: usize, out: &mut Vec<u8>) -> Result<()> {
        for _ in 0..count {
            self.token(Token::App, out)?;
            self.token(variable, out)?;
        }
        Ok(())
    }

    /// Appends any text that the printer has held back. It is called when an error cuts a term short.
    fn break_off(&mut self, _out: &mut Vec<u8>) {}

    /// An upper bound on the bytes that `token` adds to the text and to the printer's stacks.
    fn width(&self, token: Token) -> usize;

    /// The bytes to charge for the printer's stacks: their own memory, plus the closing brackets that one
    /// token could make them write all at once.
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

/// Implements [`Printer::width`] for a notation in which only the name of a free variable can make a token's
/// text long.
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
