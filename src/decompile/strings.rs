//! Writes bytes as string literals that fit on a line.

use super::layout::columns;
use super::tuning::STRING_COLUMNS;

/// Returns literals, with their quotes, that together hold `bytes`. If one is not enough, then a literal also
/// ends after each newline.
pub fn literals(bytes: &[u8]) -> Vec<String> {
    let mut characters: Vec<String> = Vec::new();
    for chunk in bytes.utf8_chunks() {
        characters.extend(chunk.valid().chars().map(|character| match character {
            '\'' => character.to_string(),
            // A parser takes this character for a sign that the file was damaged.
            char::REPLACEMENT_CHARACTER => character.escape_unicode().to_string(),
            _ => character.escape_debug().to_string(),
        }));
        characters.extend(
            chunk
                .invalid()
                .iter()
                .map(|byte| byte.escape_ascii().to_string()),
        );
    }
    let is_long = characters.iter().map(|it| columns(it)).sum::<usize>() > STRING_COLUMNS;
    let (mut parts, mut room) = (Vec::<String>::new(), 0);
    for character in characters {
        if columns(&character) > room {
            parts.push(String::new());
            room = STRING_COLUMNS;
        }
        room = if is_long && character == "\\n" {
            0
        } else {
            room - columns(&character)
        };
        parts
            .last_mut()
            .expect("a part has been started")
            .push_str(&character);
    }
    parts
        .into_iter()
        .map(|part| format!("\"{part}\""))
        .collect()
}
