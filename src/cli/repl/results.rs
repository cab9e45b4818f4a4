//! Printing a pure term's result so that it fits a screen.

use std::io;

use crate::cli::explore;
use crate::cli::output::write_stdout;
use crate::compile::compile_within;
use crate::error::{ErrorKind, Result};
use crate::{Language, Outcome, RunOptions, Source, Term};

/// A longer result is cut short.
const MAX_SHOWN_BYTES: usize = 1600;

/// What to do with a longer one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overflow {
    Cut,
    /// A file is often loaded only for its definitions.
    Omit,
}

/// Runs `term` as if it were written in `language`, which gives the default format.
pub fn run(
    term: &Term,
    language: Language,
    options: &RunOptions,
    output: impl io::Write,
) -> Result<Outcome> {
    let program = compile_within(&Source::pure(language, term.clone()), options.max_memory)?;
    crate::run(&program, options, io::empty(), output)
}

/// Prints the result of `term`, whose `normal_form` may be known. The `labels` come after it.
pub fn print(
    term: &Term,
    normal_form: Option<&Term>,
    labels: &[String],
    overflow: Overflow,
    language: Language,
    options: &RunOptions,
) -> Result<()> {
    let mut shown = io::Cursor::new([0; MAX_SHOWN_BYTES]);
    let result = run(term, language, options, &mut shown);
    let bytes = &shown.get_ref()[..shown.position() as usize];
    // The cut may fall inside a character.
    let start = bytes
        .utf8_chunks()
        .next()
        .map_or("", |chunk| chunk.valid())
        .trim_end_matches('\n');
    let remark = match result {
        // The only write that can fail is the one past the end of the buffer.
        Err(error) if error.kind() == ErrorKind::Io && overflow == Overflow::Omit => {
            return write_stdout(b"-- the file's result is long, and is not shown; it is `it`\n");
        }
        Err(error) if error.kind() == ErrorKind::Io => {
            let size = match normal_form {
                Some(known) => known.bits().to_string(),
                None => explore::measure(term, options)?,
            };
            format!("…\n-- cut short: {size} bits in all; `:full` prints it whole")
        }
        Err(error) if start.is_empty() => return Err(error),
        Err(error) => return write_stdout(format!("{start}\n").as_bytes()).and(Err(error)),
        Ok(_) => String::new(),
    };
    let named = if labels.is_empty() {
        String::new()
    } else {
        format!("  -- {}", labels.join(", "))
    };
    write_stdout(format!("{start}{remark}{named}\n").as_bytes())
}
