//! Parses a term that is the value of an option, such as `--apply 3`, and guesses its language.

use clap::Args;

use super::output::{show_warnings, with_flag};
use crate::error::{Result, printable};
use crate::message::Message;
use crate::syntax::debruijn;
use crate::term::Family;
use crate::{Language, Term, parse_in};

#[derive(Args)]
pub struct Arguments {
    /// Apply the program to this number, lambda text or flock; repeat the option for more arguments
    #[arg(long = "apply", value_name = "TERM", allow_hyphen_values = true)]
    texts: Vec<String>,
}

impl Arguments {
    pub fn terms(&self) -> Result<Vec<Term>> {
        let parse = |text: &String| {
            let origin = || format!("the argument `{}`", printable(text));
            term(text).map_err(|error| error.within(&origin()))
        };
        self.texts.iter().map(parse).collect()
    }
}

/// Birb if `text` has only birds, de Bruijn notation if it is a closed term in that notation, and otherwise
/// lambda text.
pub fn language_of(text: &str) -> Language {
    let is_bird = |c: char| Family::Birb.find(c).is_some() || c.is_whitespace() || c == '\u{FE0F}';
    if text.chars().all(is_bird) && !text.trim().is_empty() {
        Language::Birb
    } else {
        debruijn::guess(text).unwrap_or(Language::Lambda)
    }
}

/// Parses `text` in the language that [`language_of`] guesses. Lambda text may use the names of the standard
/// library, such as `true`, without importing it. Brackets such as `[[0]]`, which lambda text refuses as
/// ambiguous, are de Bruijn notation, so that a printed result can be passed back.
pub fn term(text: &str) -> Result<Term> {
    let parse = |text: &str, language: Language| parse_in(text.as_bytes(), language, "");
    let source = match parse(text, language_of(text)) {
        Ok(source) if source.free_places.is_empty() => source,
        Ok(source) => match parse(&format!("import std\n{text}"), source.language) {
            Ok(mut with_library) => {
                // The user has not typed the line with the import.
                let positions = with_library
                    .warnings
                    .iter_mut()
                    .flat_map(|it| &mut it.position);
                positions.for_each(|at| at.line = at.line.saturating_sub(1).max(1));
                with_library
            }
            Err(_) => source,
        },
        Err(error) => {
            let in_brackets = text
                .trim_start()
                .starts_with(['[', '('])
                .then(|| parse(text, Language::DeBruijn).ok());
            in_brackets
                .flatten()
                .ok_or_else(|| error.without_language_advice())?
        }
    };
    let warnings = source
        .warnings
        .iter()
        .cloned()
        .map(Message::without_language_advice);
    show_warnings(&Vec::from_iter(warnings), with_flag);
    source.into_term()
}
