//! Decodes the bytes of a source file, in UTF-8, UTF-16 or UTF-32, into text whose lines end in `\n`.

use std::borrow::Cow;

use super::Text;

type ByteOrder = fn([u8; 2]) -> u16;

pub fn decode(bytes: &[u8]) -> Text<'_> {
    let mut text = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        _ => unmarked_utf16(bytes).map_or_else(|| utf8(bytes), |order| utf16(bytes, order)),
    };
    if text.content.contains('\r') {
        // A lone `\r` ends a line only in a file with no `\n` at all, as on classic Mac OS.
        let line_end = if text.content.contains('\n') {
            "\r\n"
        } else {
            "\r"
        };
        text.content = text.content.replace(line_end, "\n").into();
    }
    text
}

fn utf8(bytes: &[u8]) -> Text<'_> {
    let content = simdutf8::basic::from_utf8(bytes)
        .map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed);
    Text {
        first_line: 1,
        lossy: matches!(content, Cow::Owned(_)),
        content,
    }
}

fn utf16(bytes: &[u8], order: ByteOrder) -> Text<'static> {
    let (units, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(units.iter().copied().map(order)).map(Result::ok);
    collect(characters.chain(rest.first().map(|_| None)))
}

fn utf32(bytes: &[u8], order: fn([u8; 4]) -> u32) -> Text<'static> {
    let (units, rest) = bytes.as_chunks();
    let characters = units.iter().map(|unit| char::from_u32(order(*unit)));
    collect(characters.chain(rest.first().map(|_| None)))
}

fn collect(characters: impl Iterator<Item = Option<char>>) -> Text<'static> {
    let mut lossy = false;
    let repair = |character: Option<char>| {
        lossy |= character.is_none();
        character.unwrap_or(char::REPLACEMENT_CHARACTER)
    };
    let content: String = characters.map(repair).collect();
    Text {
        first_line: 1,
        content: content.into(),
        lossy,
    }
}

/// Detects UTF-16 without a byte-order mark, and returns its byte order. The bytes count as UTF-16 if more
/// than half of the first 512 code units decode to ASCII, λ or emoji. Real UTF-8 is not mistaken for it,
/// because such units would be NULs and invalid bytes in UTF-8.
fn unmarked_utf16(bytes: &[u8]) -> Option<ByteOrder> {
    let (units, []) = bytes.as_chunks() else {
        return None;
    };
    let sample = &units[..units.len().min(512)];
    let likely_units = |order: ByteOrder| -> usize {
        char::decode_utf16(sample.iter().copied().map(order))
            .flatten()
            .filter(|c| matches!(c, '\t'..='~' | 'λ' | '\u{1F300}'..='\u{1FAFF}'))
            .map(char::len_utf16)
            .sum()
    };
    let orders: [ByteOrder; 2] = [u16::from_le_bytes, u16::from_be_bytes];
    let best = orders
        .into_iter()
        .max_by_key(|order| likely_units(*order))?;
    (likely_units(best) * 2 > sample.len()).then_some(best)
}
