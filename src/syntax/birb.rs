//! The parser for Birb and its first dialect, in which every character that is not a bird is a comment. Most
//! of this file finds mistakes that this rule would hide, such as a garbled emoji.

use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::message::Message;
use crate::term::{Combinator, Family, Term, Token, associate_left};
use crate::{budget, limits};

const JOINER: char = '\u{200D}';
/// Emoji of birds and feathers that are not combinators in Birb.
const OTHER_POULTRY: [char; 5] = ['🐔', '🦃', '🐓', '🪿', '🪶'];
/// What the first two UTF-8 bytes of every bird look like when they are wrongly decoded as Windows-1252,
/// Latin-1, Windows-1254, -1253, -1251 and -1250, Mac Roman, code pages 437 and 850, and GBK.
const GARBLED_STARTS: [&str; 10] = [
    "ðŸ",
    "ð\u{9f}",
    "ğŸ",
    "πŸ",
    "рџ",
    "đź",
    "\u{f8ff}ü",
    "≡ƒ",
    "\u{ad}ƒ",
    "馃",
];

pub(super) fn parse(text: &Text, family: Family) -> Result<Source> {
    let birds = family.find_all(text.as_str());
    if birds.is_empty() {
        return Err(no_birds(text, family));
    }
    let count = birds.len();
    limits::check_term_size(2 * count - 1)?;
    let mut source = match family {
        Family::Birb => Source {
            flock: birds,
            ..Source::new(Language::Birb, Vec::new())
        },
        _ => {
            budget::check_room_for((2 * count * size_of::<Token>()) as u64)?;
            let tokens = associate_left(birds.into_iter().map(Token::Combinator));
            Source::pure(Language::Birb0, Term::closed(tokens))
        }
    };
    // Every bird takes four bytes, so at this length the text has only birds. The warnings below are all
    // about comments, and can be skipped.
    if text.as_str().trim_ascii().len() == 4 * count {
        return Ok(source);
    }
    if let Some(at) = text.as_str().find(&format!("🐦{JOINER}")) {
        let message = "this emoji begins with 🐦, so it counts as 🐦";
        source.warnings.push(text.locate(at, message));
    }
    if let Some((at, bracket)) = bracketed_birds(text.as_str(), family) {
        let advice = match bracket {
            '[' => Message::choose("for a printed result,", "debruijn"),
            _ => Message::choose("to bracket birds yourself,", "lambda"),
        };
        source.warnings.push(text.locate(
            at,
            advice.after("brackets are comments in Birb, which groups birds by their position; "),
        ));
    }
    if let Some((at, cause)) = misspelt_bird(text, family) {
        source
            .warnings
            .push(text.locate(at, format!("read as a comment: {cause}")));
    }
    Ok(source)
}

/// Finds brackets that seem meant to group birds, as in `🐦(🦉🐧)`: they close on the same line, and contain a
/// bird but no letters. Returns the offset and character of the first such opening bracket.
fn bracketed_birds(text: &str, family: Family) -> Option<(usize, char)> {
    // `open` has the brackets that were opened since the last letter or newline and are not yet closed.
    // `around_bird` counts how many of them contain a bird.
    let (mut open, mut around_bird) = (Vec::new(), 0);
    for (at, symbol) in text.char_indices() {
        match symbol {
            '(' | '[' => open.push((at, symbol)),
            ')' | ']' if around_bird > 0 && around_bird == open.len() => {
                return open.first().copied();
            }
            ')' | ']' => drop(open.pop()),
            _ if family.find(symbol).is_some() => around_bird = open.len(),
            _ if symbol == '\n' || symbol.is_alphabetic() => (open, around_bird) = (Vec::new(), 0),
            _ => {}
        }
    }
    None
}

/// Finds text that was meant as a bird: an emoji garbled by a wrong encoding, or a shortcode such as `:owl:`.
/// Returns its offset, and advice for the user.
pub(super) fn misspelt_bird(text: &Text, family: Family) -> Option<(usize, String)> {
    let content = text.as_str();
    if let Some(at) = GARBLED_STARTS
        .iter()
        .filter_map(|start| content.find(start))
        .min()
    {
        let cause =
            "this is an emoji garbled by a wrong code page (encoding); save the original as UTF-8";
        return Some((at, cause.to_owned()));
    }
    if !content.contains(':') {
        return None;
    }
    let shortcodes = family.members().map(|bird| (bird.shortcode(), bird));
    let usual_names = [
        (":bird:", '🐦'),
        (":baby_chick:", '🐤'),
        (":hatched_chick:", '🐥'),
    ]
    .map(|(name, glyph)| Some((name.to_owned(), family.find(glyph)?)));
    let (at, name, bird) = shortcodes
        .chain(usual_names.into_iter().flatten())
        .filter_map(|(name, bird)| Some((content.find(&name)?, name, bird)))
        .min()?;
    Some((
        at,
        format!(
            "`{name}` is an emoji shortcode; write the emoji itself, {}",
            bird.glyph()
        ),
    ))
}

fn no_birds(text: &Text, family: Family) -> Error {
    if let Some((at, cause)) = misspelt_bird(text, family) {
        return text.error(at, format!("no birds: {cause}"));
    }
    let birds: String = family.members().map(Combinator::glyph).collect();
    if let Some(at) = text.as_str().find(OTHER_POULTRY) {
        let cause = match family {
            Family::Birb => Message::choose(
                &format!(
                    "🐔🦃🐓🪿🪶 are comments in Birb, whose birds are {birds}; for its first dialect, which has 🐔🦃🐓🪶,"
                ),
                "birb0",
            ),
            _ => format!("🪿 is a comment in this dialect; the birds are {birds}").into(),
        };
        return text.error(at, cause.after("no birds: "));
    }
    let advice = match text.as_str().trim_start() {
        other if super::lexer::has_lambda(other) => Message::choose("for lambda text,", "lambda"),
        other if other.starts_with("[[") || other.starts_with("[0") || other.starts_with("[(") => {
            Message::choose("for a printed result,", "debruijn")
        }
        other if other.contains(['S', 'K']) && other.chars().all(|c| "SKI() \n".contains(c)) => {
            Message::choose("for combinators,", "ski")
        }
        _ => Message::choose("if it is not Birb,", ""),
    };
    Error::input(advice.after(&format!(
        "no birds: a program needs at least one of {birds}; "
    )))
}
