//! Parses the programs and targets that `birb search` gets as arguments, and guesses their language.

use std::path::Path;

use crate::cli::args::Input;
use crate::cli::argument;
use crate::cli::input::is_blc;
use crate::cli::output::{show_warnings, with_flag};
use crate::error::{Error, Result};
use crate::message::Setting;
use crate::search::Target;
use crate::{ErrorKind, Language, Notation, RunOptions, Term};

const MAX_TARGET_STEPS: u64 = 10_000_000;

/// Like [`argument::language_of`], but a text such as `0010` is BLC.
pub fn language_of_program(text: &str) -> Language {
    if is_blc(text) {
        Language::Blc
    } else {
        argument::language_of(text)
    }
}

pub fn term(text: &str, language: Language) -> Result<Term> {
    let source = crate::parse(text.as_bytes(), language)?;
    show_warnings(&source.warnings, with_flag);
    source.into_term()
}

/// The normal form of `term` in BLC. With `eta`, it is the βη-normal form.
pub fn normal_form(term: &Term, eta: bool) -> Result<String> {
    let options = RunOptions {
        max_steps: Some(MAX_TARGET_STEPS),
        eta,
        ..RunOptions::default()
    };
    let normal_form = term
        .normalise(&options)
        .map_err(|error| match error.kind() {
            ErrorKind::Limit if error.message().is_about(Setting::MaxSteps) => {
                Error::limit(format!("no normal form within {MAX_TARGET_STEPS} steps"))
            }
            _ => error,
        })?;
    normal_form.to_text(Notation::Blc)
}

/// Parses the value of `--target`. It names a file if it has the ending of a language and no lambda, as
/// `four.lam` has. Failing that, it names a file if it is no closed term and a file of that name exists.
fn target_term(text: &str) -> Result<Term> {
    let path = Path::new(text);
    let is_term = || {
        let source = crate::parse(text.as_bytes(), argument::language_of(text));
        source.is_ok_and(|source| source.free_places.is_empty())
    };
    let has_ending = Language::from_path(path).is_some() && !text.contains(['\\', 'λ']);
    if has_ending || path.is_file() && !is_term() {
        Input::file(path, None).parse(Language::Birb)?.into_term()
    } else {
        argument::term(text)
    }
}

pub fn target(text: String, eta: bool) -> Result<Target> {
    let blc = target_term(&text)
        .and_then(|term| normal_form(&term, eta))
        .map_err(|error| error.within(&format!("the target `{text}`")))?;
    Ok(Target {
        text,
        blc,
        examples: Vec::new(),
    })
}
