//! Bytes, texts, lists and tuples, in the encodings of stream functions, and the standard library's integers.

use num_bigint::BigInt;

use crate::error::Result;
use crate::syntax::Text;
use crate::syntax::lexer::ZERO_FALSE_OR_EMPTY;
use crate::term::{Binder, Tree, TreeId};
use crate::{budget, limits};

/// Bytes of the longest text that is written as its normal form, in which a byte has 63 nodes. A longer
/// one names its bytes, and needs 4 for each.
const MAX_PLAIN_BYTES: usize = 256;

/// Whether a name has the form of a byte, such as `'a'`.
pub fn is_byte(name: &str) -> bool {
    name.starts_with('\'') && name.ends_with('\'') && name.chars().count() == 3
}

/// The term for the literal `written`, which is at this offset.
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

/// The normal form of an integer: a constructor for each bit, the lowest outermost, around 0 or -1.
fn integer(tree: &mut Tree, text: &Text, at: usize, written: &str) -> Result<TreeId> {
    /// A digit has up to four bits, and a bit has six nodes.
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
    // The bits of a negative number are those of its complement, the other way round.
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

/// Reads each half of a long number by itself, since reading digit by digit takes quadratic time.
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
                r#"this escape stands for no byte or character; there are \n, \r, \t, \0, \\, \', \", \xFF and \u{1F426}"#;
            text.error(start + inside.len() - escape.len() - 1, known)
        })?;
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}

/// Adds what the escape after a backslash stands for, and returns what follows it.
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
    // For each byte, `λtail z.z byte tail`. As calls of those, the text is under no more lambdas at its
    // end than at its start, so its bits and birds are in proportion too.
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
