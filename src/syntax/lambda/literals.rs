//! Builds the terms for the literals of lambda text. Bytes, strings, lists and tuples get the encodings that
//! stream functions use for input and output, and integers get the standard library's encoding.

use num_bigint::BigInt;

use super::annotated::Written;
use crate::error::Result;
use crate::syntax::Text;
use crate::syntax::lexer::ZERO_FALSE_OR_EMPTY;
use crate::term::{Binder, Tree, TreeId};
use crate::{budget, limits};

/// The longest string literal, in bytes, that is built directly as its normal form, which takes 63 nodes for
/// each byte. A longer string defines a function for each distinct byte, and takes 2 nodes for each use.
const MAX_PLAIN_BYTES: usize = 256;

/// Whether `name` has the form of a byte literal, such as `'a'`.
pub fn is_byte(name: &str) -> bool {
    name.starts_with('\'') && name.ends_with('\'') && name.chars().count() == 3
}

/// What kind of value the literal `written` is.
pub fn kind(written: &str) -> Written {
    match written.as_bytes() {
        [b'+' | b'-', ..] => Written::Integer,
        [b'\'', ..] => Written::Byte,
        [b'"', _, _, ..] => Written::Text,
        _ => Written::Empty,
    }
}

/// Builds the term for a literal, whose source text is `written` and starts at offset `at`.
pub fn term(tree: &mut Tree, text: &Text, at: usize, written: &str) -> Result<TreeId> {
    if written == ZERO_FALSE_OR_EMPTY {
        return Ok(tree.boolean(false));
    }
    if written.starts_with(['+', '-']) {
        return integer(tree, text, at, written);
    }
    text.check_intact(at, written)?;
    let bytes = unescape(text, at + 1, &written[1..written.len() - 1])?;
    match bytes[..] {
        _ if written.starts_with('"') => Ok(string(tree, &bytes)),
        [only] => Ok(byte(tree, only)),
        _ => Err(text.error(
            at,
            "single quotes hold one byte; a text goes in double quotes",
        )),
    }
}

/// Builds the normal form of an integer literal. It has one constructor for each bit of the two's complement,
/// with the lowest bit outermost. The innermost constructor is 0 or -1, for the sign.
fn integer(tree: &mut Tree, text: &Text, at: usize, written: &str) -> Result<TreeId> {
    /// Keeps the term within the limit on nodes: a digit stands for up to four bits, and each bit takes six
    /// nodes.
    const MAX_DIGITS: usize = limits::TERM_NODES / 24;
    let (sign, number) = written.split_at(1);
    let hexadecimal = number.strip_prefix("0x").or(number.strip_prefix("0X"));
    let (digits, base) = hexadecimal.map_or((number, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(base)) {
        return Err(text.error(
            at,
            "an integer is a sign and then digits, as in +42, -5 or +0xFF",
        ));
    }
    if digits.len() > MAX_DIGITS {
        return Err(text.error(
            at,
            format!("this integer has more than the limit of {MAX_DIGITS} digits"),
        ));
    }
    let magnitude = value_of(digits.as_bytes(), base)?;
    // In two's complement, the bits of -n are the bits of n - 1, each inverted.
    let is_negative = sign == "-" && magnitude != BigInt::ZERO;
    let bits = magnitude - u8::from(is_negative);
    let mut constructor = |chosen: usize, half: Option<TreeId>| {
        let cases = [(); 4].map(|()| tree.binder());
        let case = tree.var(cases[chosen]);
        let body = half.map_or(case, |half| tree.app(case, half));
        cases
            .into_iter()
            .rfold(body, |body, case| tree.lam(case, body))
    };
    let mut term = constructor(is_negative.into(), None);
    for nth in (0..bits.bits()).rev() {
        budget::tick()?;
        term = constructor(2 + usize::from(bits.bit(nth) != is_negative), Some(term));
    }
    Ok(term)
}

/// Converts `digits` to a number by divide and conquer, since converting digit by digit takes quadratic time.
fn value_of(digits: &[u8], base: u32) -> Result<BigInt> {
    if digits.len() <= 1000 {
        return Ok(BigInt::parse_bytes(digits, base).expect("they are digits"));
    }
    budget::check()?;
    let (high, low) = digits.split_at(digits.len() / 2);
    Ok(value_of(high, base)? * BigInt::from(base).pow(low.len() as u32) + value_of(low, base)?)
}

fn unescape(text: &Text, start: usize, inside: &str) -> Result<Vec<u8>> {
    let (mut bytes, mut rest) = (Vec::new(), inside);
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        rest = escaped(escape, &mut bytes).ok_or_else(|| {
            let known =
                r#"this escape stands for no byte or character; the escapes are \n, \r, \t, \0, \\, \', \", \xFF and \u{1F426}"#;
            text.error(start + inside.len() - escape.len() - 1, known)
        })?;
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}

/// `escape` is the text after a backslash. Appends the bytes that the escape sequence stands for to `bytes`,
/// and returns the text after the sequence. Returns `None` if the sequence is invalid.
fn escaped<'a>(escape: &'a str, bytes: &mut Vec<u8>) -> Option<&'a str> {
    let number = |digits: &str| {
        u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| !digits.starts_with('+'))
    };
    let (kind, rest) = escape.split_at_checked(1)?;
    bytes.push(match kind {
        "n" => b'\n',
        "r" => b'\r',
        "t" => b'\t',
        "0" => 0,
        "\\" | "'" | "\"" => kind.as_bytes()[0],
        "x" => {
            let (digits, rest) = rest.split_at_checked(2)?;
            bytes.push(number(digits)? as u8);
            return Some(rest);
        }
        "u" => {
            let (digits, rest) = rest.strip_prefix('{')?.split_once('}')?;
            bytes.extend(
                char::from_u32(number(digits)?)?
                    .encode_utf8(&mut [0; 4])
                    .bytes(),
            );
            return Some(rest);
        }
        _ => return None,
    });
    Some(rest)
}

fn byte(tree: &mut Tree, value: u8) -> TreeId {
    let bits: Vec<TreeId> = (0..8)
        .rev()
        .map(|nth| tree.boolean(value >> nth & 1 == 0))
        .collect();
    list(tree, &bits)
}

pub fn list(tree: &mut Tree, items: &[TreeId]) -> TreeId {
    let empty = tree.boolean(false);
    items
        .iter()
        .rfold(empty, |tail, head| tree.tuple(&[*head, tail]))
}

fn string(tree: &mut Tree, bytes: &[u8]) -> TreeId {
    if bytes.len() <= MAX_PLAIN_BYTES {
        let items: Vec<TreeId> = bytes.iter().map(|value| byte(tree, *value)).collect();
        return list(tree, &items);
    }
    // Define a function `λtail z.z byte tail` for each distinct byte, and build the string from calls of
    // those: "aba" is `pa (pb (pa nil))`. Nested list cells would put each byte under one more lambda than
    // the last. These calls add no lambdas, so the string's size in BLC or in birds stays linear in its
    // length.
    let mut prefixers: [Option<Binder>; 256] = [None; 256];
    let mut whole = tree.boolean(false);
    for &value in bytes.iter().rev() {
        let name = *prefixers[usize::from(value)].get_or_insert_with(|| tree.binder());
        let prefixer = tree.var(name);
        whole = tree.app(prefixer, whole);
    }
    for (value, name) in (0..=u8::MAX).zip(prefixers) {
        let Some(name) = name else { continue };
        let tail = tree.binder();
        let fields = [byte(tree, value), tree.var(tail)];
        let cell = tree.tuple(&fields);
        let prefixer = tree.lam(tail, cell);
        whole = tree.bind(name, prefixer, whole);
    }
    whole
}
