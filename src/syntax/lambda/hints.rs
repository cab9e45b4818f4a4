//! Advice for lambda text that is probably not what its writer meant.

use std::collections::BTreeSet;

use crate::error::{Error, printable};
use crate::language::Language;
use crate::message::Message;
use crate::syntax::lexer::is_digits;
use crate::syntax::{Text, birb};
use crate::term::Family;

const OURS: &str = r"a lambda is written `\x.x` or `λx.x`";
pub const FURTHER_TERM_LINE: &str =
    "this line is one more argument of the term above it; if that is meant, indent it";
/// A shorter name is one slip away from too many others, so only the likeliest slips count there.
const MIN_MISSPELT_LENGTH: usize = 4;
/// A longer parameter is more likely a word than several letters run together.
const MAX_ROW_LENGTH: usize = 5;

pub fn de_bruijn() -> Message {
    Message::choose(
        "for de Bruijn indices,",
        "debruijn, or debruijn1 if they count from 1",
    )
}

pub fn numbers_as_names(meant: Language) -> Message {
    let start = "here a number after a lambda is the name that it binds; for de Bruijn indices,";
    Message::choose(start, meant.name())
}

pub fn bound_later(name: &str) -> String {
    let name = printable(name);
    format!("`{name}` is defined later, but a binding of a `let … in` sees only the earlier ones")
}

/// The error for the symbol at `at`, which starts no term.
pub fn stray(text: &Text, at: usize) -> Error {
    let (before, rest) = text.as_str().split_at(at);
    let line = &rest[..rest.find('\n').unwrap_or(rest.len())];
    let word_start = before.trim_end_matches(char::is_alphabetic).len();
    let nearby = Text::from(&text.as_str()[word_start..at + line.len()]);
    if let Some((offset, cause)) = birb::misspelt_bird(&nearby, Family::Birb) {
        return text.error(word_start + offset, &cause);
    }
    let hint = match rest.chars().next() {
        _ if rest.starts_with("=>") => OURS.into(),
        Some('^' | '.' | ':' | '-' | '→' | '↦' | '|' | '/') => OURS.into(),
        Some('[') => de_bruijn(),
        Some('`' | '*') => Message::choose("for backticks and Iota,", "ski or lazybird"),
        Some('=') => "a definition starts its own line, or follows `let`".into(),
        _ => return text.unexpected(at, "a term"),
    };
    text.unexpected_with_hint(at, "a term", hint)
}

/// Why a free variable is probably a mistake, given the names that are bound or defined there, and
/// those of them that are parameters of lambdas.
pub fn doubt<'a>(
    name: &str,
    known: &BTreeSet<&'a str>,
    parameters: impl Iterator<Item = &'a str>,
) -> Option<Message> {
    // B and C alone are as likely to be placeholders.
    let is_combinators =
        name.chars().all(|letter| "SKIBCWY".contains(letter)) && !matches!(name, "B" | "C");
    let parts = letters_of(name);
    let is_meant_as_row = |parameter: &&str| {
        let row = letters_of(parameter);
        row.len() <= MAX_ROW_LENGTH
            && BTreeSet::from_iter(&row).len() == row.len()
            && parts.iter().any(|part| row.contains(part))
            && (parts.iter()).all(|part| row.contains(part) || known.contains(part))
    };
    let or_textbook = |advice: String| Message::choose(&printable(&(advice + ", or")), "textbook");
    let advice = if parts.iter().all(|part| known.contains(part)) {
        let spaced = parts.join(" ");
        or_textbook(format!(
            "to apply names, put spaces between them, as in `{spaced}`"
        ))
    } else if let Some(row) = parameters.into_iter().find(is_meant_as_row) {
        let spaced = letters_of(row).join(" ");
        or_textbook(format!(
            "`{row}` is one name; to bind several, write `{spaced}`"
        ))
    } else if let Some(other) = known.iter().find(|other| is_slip_for(name, other)) {
        printable(&format!("did you mean `{other}`?")).into()
    } else if looks_like_arithmetic(name, known) {
        "`-`, `?` and `!` are part of its name, and no operators".into()
    } else if is_combinators {
        Message::choose("for combinators,", "ski or textbook")
    } else {
        return None;
    };
    Some(advice.after(&printable(&format!("`{name}` is a free variable; "))))
}

/// Whether `name` is probably a mistyped `meant`.
fn is_slip_for(name: &str, meant: &str) -> bool {
    if name.len() > 1 && name.eq_ignore_ascii_case(meant) {
        return true;
    }
    if name.len().abs_diff(meant.len()) > 2 || strsim::osa_distance(name, meant) != 1 {
        return false;
    }
    let [mut shorter, mut longer] = [name, meant].map(|word| word.chars().collect::<Vec<char>>());
    if shorter.len() > longer.len() {
        std::mem::swap(&mut shorter, &mut longer);
    }
    let at = (shorter.iter().zip(&longer))
        .take_while(|(a, b)| a == b)
        .count();
    if shorter.len() >= MIN_MISSPELT_LENGTH {
        true
    } else if shorter.len() < longer.len() {
        // A number or a prime is how a new name is made from an old one.
        let is_doubled = at > 0 && longer[at - 1] == longer[at];
        longer[at].is_alphabetic() && (shorter.len() > 2 || shorter.len() == 2 && is_doubled)
            || matches!(longer[at], '?' | '!') && shorter.len() > 1
    } else {
        let is_swap = shorter[at + 1..] != longer[at + 1..];
        is_swap && shorter.len() > 2
    }
}

/// Whether it is such as `n-1` or `n!`, where `n` is bound.
fn looks_like_arithmetic(name: &str, known: &BTreeSet<&str>) -> bool {
    let mut operands = name.split(['-', '?', '!']);
    name.contains(['-', '?', '!']) && operands.all(|part| is_digits(part) || known.contains(part))
}

/// The name as a textbook reads it: letters, each with any digits or primes.
fn letters_of(name: &str) -> Vec<&str> {
    let letters = name
        .char_indices()
        .skip(1)
        .filter(|(_, c)| c.is_alphabetic())
        .map(|(at, _)| at);
    let bounds: Vec<usize> = [0].into_iter().chain(letters).chain([name.len()]).collect();
    bounds
        .windows(2)
        .map(|pair| &name[pair[0]..pair[1]])
        .collect()
}
