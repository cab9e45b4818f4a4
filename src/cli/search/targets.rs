//! Parses the programs and targets that `birb search` gets as arguments, and guesses their language.

use crate::cli::output::{show_warnings, with_flag};
use crate::error::{Error, Result};
use crate::message::Setting;
use crate::search::Target;
use crate::syntax::debruijn;
use crate::term::Family;
use crate::{ErrorKind, Language, Notation, RunOptions, Term};

const MAX_TARGET_STEPS: u64 = 10_000_000;

/// Guesses the language of a target: Birb if `text` has only birds, de Bruijn notation if it is a closed term
/// in that notation, and otherwise lambda text.
fn language_of_target(text: &str) -> Language {
    let is_bird = |c: char| Family::Birb.find(c).is_some() || c.is_whitespace() || c == '\u{FE0F}';
    if text.chars().all(is_bird) {
        Language::Birb
    } else {
        debruijn::guess(text).unwrap_or(Language::Lambda)
    }
}

/// Like `language_of_target`, but a string of two or more bits that starts with 0 is BLC. Every closed term
/// in BLC starts with 0, so a number such as `10` stays a numeral.
pub fn language_of_program(text: &str) -> Language {
    let is_blc = text.len() > 1
        && text.starts_with('0')
        && text.trim_end().bytes().all(|byte| b"01".contains(&byte));
    if is_blc {
        Language::Blc
    } else {
        language_of_target(text)
    }
}

pub fn term(text: &str, language: Language) -> Result<Term> {
    let source = crate::parse(text.as_bytes(), language)?;
    show_warnings(&source.warnings, with_flag);
    source.into_term()
}

pub fn target(text: String) -> Result<Target> {
    let options = RunOptions {
        max_steps: Some(MAX_TARGET_STEPS),
        ..RunOptions::default()
    };
    let blc = term(&text, language_of_target(&text))
        .and_then(|term| term.normalise(&options)?.to_text(Notation::Blc))
        .map_err(|error| match error.kind() {
            ErrorKind::Limit if error.message().is_about(Setting::MaxSteps) => {
                Error::limit(format!("no normal form within {MAX_TARGET_STEPS} steps"))
            }
            _ => error,
        })
        .map_err(|error| error.within(&format!("the target `{text}`")))?;
    Ok(Target { text, blc })
}
