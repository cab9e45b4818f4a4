//! Programs and targets from the command line.

use crate::error::{Error, Result, printable};
use crate::search::Target;
use crate::term::Family;
use crate::{Format, Language, OptLevel, RunOptions, compile, parse, run};

const MAX_TARGET_STEPS: u64 = 10_000_000;

/// Birds alone are staggered, as a program is. Anything else is lambda text.
fn language_of_target(text: &str) -> Language {
    let is_bird = |c: char| Family::Birb.find(c).is_some() || c.is_whitespace() || c == '\u{FE0F}';
    if text.chars().all(is_bird) {
        Language::Birb
    } else {
        Language::Lambda
    }
}

/// The same, except that bits are BLC if they start as a closed term must.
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

pub fn target(text: String) -> Result<Target> {
    let options = RunOptions {
        format: Some(Format::Blc),
        max_steps: Some(MAX_TARGET_STEPS),
        ..RunOptions::default()
    };
    let mut blc = Vec::new();
    parse(text.as_bytes(), language_of_target(&text))
        .and_then(|source| compile(&source, OptLevel::O1))
        .and_then(|program| run(&program, &options, std::io::empty(), &mut blc))
        .map_err(|error| {
            let cause = match error.kind() {
                crate::ErrorKind::Limit => {
                    format!("no normal form within {MAX_TARGET_STEPS} steps")
                }
                _ => error.to_string(),
            };
            Error::new(
                error.kind(),
                format!("the target `{}`: {cause}", printable(&text)),
            )
        })?;
    Ok(Target {
        text,
        blc: String::from_utf8_lossy(blc.trim_ascii_end()).into_owned(),
    })
}
