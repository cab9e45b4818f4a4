//! Binary lambda calculus, as text and packed into bytes.

use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;
use crate::message::{Message, Position, Setting};
use crate::term::{Nesting, Term, Token};

/// The first `length` bits of some bytes, high bit first.
#[derive(Clone, Copy)]
struct BitSlice<'a> {
    bytes: &'a [u8],
    length: usize,
}

impl BitSlice<'_> {
    /// How many bits a window is sure to have, however it lies across bytes.
    const WINDOW: u32 = 56;

    /// The bits from position `at`, at the top of a word. Zeros follow the last byte.
    #[inline(always)]
    fn window(self, at: usize) -> u64 {
        let rest = self.bytes.get(at / 8..).unwrap_or_default();
        let word = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|nth| rest.get(nth).copied().unwrap_or(0)));
        u64::from_be_bytes(word) << (at % 8)
    }

    /// The token at position `at`, and the position after it.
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

/// Reads one term, and says how many bits it has. `fault` places a message at the position of a
/// bit, or with `None` at the end of the input.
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

/// Eight digits as a byte, if that is what they are.
#[inline(always)]
fn eight_digits(digits: [u8; 8]) -> Option<u8> {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_le_bytes(digits);
    // The product gathers the low bit of each byte in its top byte, the first one highest.
    (word & !LOW_BITS == u64::from(b'0') * LOW_BITS)
        .then(|| ((word & LOW_BITS).wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8)
}

/// Packs the digits, up to the first thing that is neither a digit nor white space. Returns them,
/// their number, and the offset of that thing.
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

/// Follows the bytes of a packed term as they arrive, to tell when it is whole.
pub struct PackedTerm {
    /// How many subterms are still to come, and the first bit of the token being read.
    missing: usize,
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
    /// Takes the next byte, and says whether the term has ended.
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
