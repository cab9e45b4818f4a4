//! The parsers for binary lambda calculus (BLC), written as the digits 0 and 1 or packed into bytes.
//!
//! `00` starts a lambda, `01` starts an application, and `10`, `110`, `1110`, … are the de Bruijn indices 0,
//! 1, 2, …. Whatever follows the term is input for the program.

use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;
use crate::message::{Message, Position, Setting};
use crate::term::{Nesting, Term, Token};

/// The first `length` bits of `bytes`, taking the most significant bit of each byte first.
#[derive(Clone, Copy)]
struct BitSlice<'a> {
    bytes: &'a [u8],
    length: usize,
}

impl BitSlice<'_> {
    /// How many bits of the result of `window` are always valid. It loads 64 bits, and shifts out up to 7.
    const WINDOW: u32 = 56;

    /// Returns the bits from bit position `at` onward, with the first as the most significant bit of the
    /// result. Bits past the last byte are zero.
    #[inline(always)]
    fn window(self, at: usize) -> u64 {
        let rest = self.bytes.get(at / 8..).unwrap_or_default();
        let word = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|nth| rest.get(nth).copied().unwrap_or(0)));
        u64::from_be_bytes(word) << (at % 8)
    }

    /// Decodes the token that starts at bit position `at`. Returns it with the position of the next token.
    #[inline(always)]
    fn token(self, at: usize) -> (Token, usize) {
        match self.window(at) >> 62 {
            0 => return (Token::Lam, at + 2),
            1 => return (Token::App, at + 2),
            _ => {}
        }
        let mut end = at;
        loop {
            let ones = self.window(end).leading_ones().min(Self::WINDOW);
            end += ones as usize;
            if ones < Self::WINDOW {
                return (Token::Var((end - at - 1) as u32), end + 1);
            }
        }
    }
}

/// Parses one term from the start of `bits`, and returns it with its length in bits. `fault` makes an error
/// from a bit position and a message, where the position `None` means the end of the input.
fn read_term(
    bits: BitSlice,
    fault: impl Fn(Option<usize>, &str) -> Error,
) -> Result<(Term, usize)> {
    let (mut tokens, mut nesting, mut at) = (Vec::new(), Nesting::default(), 0);
    loop {
        let (token, end) = bits.token(at);
        if end > bits.length {
            return Err(fault(None, "the input ends before the term is complete"));
        }
        let depth = nesting.depth();
        if let Token::Var(index) = token
            && index >= depth
        {
            let message = format!("unbound variable: index {index} under {depth} lambdas");
            return Err(fault(Some(at), &message));
        }
        at = end;
        tokens.push(token);
        limits::check_term_size(tokens.len())?;
        if nesting.advance(token) {
            return Ok((Term::closed(tokens), at));
        }
    }
}

/// Packs eight ASCII digits into one byte, so that `b"00000101"` gives 5. Returns `None` unless each digit is
/// `0` or `1`.
#[inline(always)]
fn eight_digits(digits: [u8; 8]) -> Option<u8> {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_le_bytes(digits);
    // The multiplication gathers the lowest bit of each of the eight bytes into the top byte of the product,
    // with the first digit's bit as the most significant.
    (word & !LOW_BITS == u64::from(b'0') * LOW_BITS)
        .then(|| ((word & LOW_BITS).wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8)
}

/// Packs the digits `0` and `1` of `text` into bytes, skipping white space and stopping at any other
/// character. Returns the bytes, the number of digits, and the offset of that other character if there is
/// one.
fn pack_digits(text: &str) -> (Vec<u8>, usize, Option<usize>) {
    let (mut bytes, mut length, mut rest) = (Vec::with_capacity(text.len() / 8 + 1), 0, text);
    loop {
        while length % 8 == 0
            && let Some(byte) = rest
                .as_bytes()
                .first_chunk()
                .copied()
                .and_then(eight_digits)
        {
            bytes.push(byte);
            (length, rest) = (length + 8, &rest[8..]);
        }
        rest = rest.trim_start();
        let Some(after) = rest.strip_prefix(['0', '1']) else {
            return (
                bytes,
                length,
                (!rest.is_empty()).then(|| text.len() - rest.len()),
            );
        };
        bytes.resize(length / 8 + 1, 0);
        bytes[length / 8] |= u8::from(rest.starts_with('1')) << (7 - length % 8);
        (length, rest) = (length + 1, after);
    }
}

pub fn parse_text(text: &Text) -> Result<Source> {
    let (bytes, length, stray) = pack_digits(text.as_str());
    let bits = BitSlice {
        bytes: &bytes,
        length,
    };
    let is_binary = |symbol: char| {
        symbol == char::REPLACEMENT_CHARACTER || symbol.is_control() && !symbol.is_whitespace()
    };
    let stray = stray.map(|at| {
        let hint = if text.as_str()[at..].contains(is_binary)
            || length == 0 && parse_packed(text.as_str().as_bytes()).is_ok()
        {
            Message::choose("this looks packed, so", "blc8")
        } else {
            Message::choose("this is read as BLC; if it is not,", "")
        };
        text.unexpected_with_hint(at, "0 or 1", hint)
    });
    let offset_of = |bit: Option<usize>| {
        let digit = bit.and_then(|bit| text.as_str().match_indices(['0', '1']).nth(bit));
        digit.map_or(text.as_str().trim_end().len(), |(offset, _)| offset)
    };
    let (term, end) = read_term(bits, |bit, message| match (bit, &stray) {
        (None, Some(error)) => error.clone(),
        _ => text.error(offset_of(bit), message),
    })?;
    if let Some(error) = stray {
        return Err(error);
    }
    let mut source = Source::pure(Language::Blc, term);
    source.embedded_input = (end..length)
        .map(|at| (bits.window(at) >> 63) as u8)
        .collect();
    if end < length {
        let message = Message::about(
            "the term ends here; the rest is input, as bits",
            Setting::Io("bits"),
        );
        source
            .warnings
            .push(text.locate(offset_of(Some(end)), message));
    }
    Ok(source)
}

pub fn parse_packed(bytes: &[u8]) -> Result<Source> {
    let bits = BitSlice {
        bytes,
        length: 8 * bytes.len(),
    };
    let (term, end) = read_term(bits, |at, message| {
        let text = match at {
            Some(at) => format!("byte {}, bit {}: {message}", at / 8, at % 8),
            None => format!("byte {}: {message}", bytes.len()),
        };
        let column = at.unwrap_or(bits.length) + 1;
        Error::input(Message::from(text).at(Position { line: 1, column }, None))
    })?;
    let mut source = Source::pure(Language::Blc8, term);
    source.embedded_input = bytes[end.div_ceil(8)..].to_vec();
    Ok(source)
}

/// Finds the end of a packed BLC term while its bytes arrive one at a time, so that the input after the term
/// can be left unread.
pub struct PackedTerm {
    /// How many subterms must still be read to complete the term.
    missing: usize,
    /// The first bit of the token that is being read, or `None` between two tokens.
    first_bit: Option<bool>,
}

impl Default for PackedTerm {
    fn default() -> Self {
        Self {
            missing: 1,
            first_bit: None,
        }
    }
}

impl PackedTerm {
    /// Consumes the next `byte` of the input, and returns whether the term ends in that byte.
    pub fn ends_with(&mut self, byte: u8) -> bool {
        for bit in (0..8).rev().map(|nth| byte >> nth & 1 == 1) {
            match (self.first_bit.take(), bit) {
                (None, _) | (Some(true), true) => self.first_bit = Some(bit),
                (Some(false), _) => self.missing += usize::from(bit),
                (Some(true), false) if self.missing == 1 => return true,
                (Some(true), false) => self.missing -= 1,
            }
        }
        false
    }
}
