//! Prints the result of a pure term in the REPL, cut short if it would not fit on a screen.

use std::io;

use crate::cli::explore;
use crate::cli::output::write_stdout;
use crate::compile::compile_within;
use crate::error::{ErrorKind, Result};
use crate::{Language, Outcome, RunOptions, Source, Term};

/// The most bytes of a result that the REPL prints, unless the user asks for all of it.
const MAX_SHOWN_BYTES: usize = 1600;

/// What to do with a result that is longer than `MAX_SHOWN_BYTES`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overflow {
    /// Print the start of the result, and its full size.
    Cut,
    /// Print only a note that the result is long. This is for `:load`, since a file is often loaded only for
    /// its definitions.
    Omit,
}

/// Compiles and runs `term`, and writes its result to `output`. `language` only selects the default format.
pub fn run(
    term: &Term,
    language: Language,
    options: &RunOptions,
    output: impl io::Write,
) -> Result<Outcome> {
    let program = compile_within(&Source::pure(language, term.clone()), options.max_memory)?;
    crate::run(&program, options, io::empty(), output)
}

/// Prints the result of `term`, followed by `labels` as a comment. If the caller already has the
/// `normal_form`, it saves measuring a result that is too long to print.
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
    // The buffer may have filled in the middle of a UTF-8 character, so keep only the valid part.
    let start = bytes
        .utf8_chunks()
        .next()
        .map_or("", |chunk| chunk.valid())
        .trim_end_matches('\n');
    let remark = match result {
        // An I/O error can only mean that the buffer `shown` is full, so the result is too long.
        Err(error) if error.kind() == ErrorKind::Io && overflow == Overflow::Omit => {
            return write_stdout(
                b"-- the file's result is long, and is not shown; to use that result, write `it`\n",
            );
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
