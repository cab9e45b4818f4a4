//! Printing a pure term's result so that it fits a screen, and comparing two.

use std::io::{self, Write};

use crate::cli::progress::ProgressLine;
use crate::cli::{equal, execute, explore, write_stdout};
use crate::error::{ErrorKind, Result};
use crate::run::equal::pair;
use crate::run::run_observed;
use crate::term::{Term, blc_bits};
use crate::{RunOptions, Source};

/// A longer result is cut short.
const MAX_SHOWN_BYTES: usize = 1600;

/// Prints the result of `source`. `normal_form` is that result, if it is known, and `names` are
/// the definitions that equal it.
pub fn print(
    source: &Source,
    normal_form: Option<&Term>,
    names: &[&str],
    options: &RunOptions,
) -> Result<()> {
    let program = execute::compile_within(source, options.max_memory)?;
    let mut shown = io::Cursor::new([0; MAX_SHOWN_BYTES]);
    let (result, _) = run_observed(
        &program,
        options,
        &mut io::empty(),
        &mut shown,
        &mut ProgressLine::default(),
    );
    let bytes = &shown.get_ref()[..shown.position() as usize];
    // The cut may fall inside a character.
    let start = bytes
        .utf8_chunks()
        .next()
        .map_or("", |chunk| chunk.valid())
        .trim_end_matches('\n');
    let remark = match result {
        // The only write that can fail is the one past the end of the buffer.
        Err(error) if error.kind() == ErrorKind::Io => {
            let size = match normal_form {
                Some(term) => term.expanded().map(blc_bits).sum::<u64>().to_string(),
                None => explore::measure(source, options)?,
            };
            format!("…\n-- cut short: {size} bits in all; `:full` prints it whole")
        }
        Err(error) if start.is_empty() => return Err(error),
        Err(error) => return write_stdout(format!("{start}\n").as_bytes()).and(Err(error)),
        Ok(_) => String::new(),
    };
    let named = if names.is_empty() {
        String::new()
    } else {
        format!("  -- {}", names.join(", "))
    };
    write_stdout(format!("{start}{remark}{named}\n").as_bytes())
}

/// Prints whether two terms have the same normal form.
pub fn compare([left, right]: [Term; 2], options: &RunOptions) -> Result<()> {
    let program = execute::compile_within(&pair(left, right), options.max_memory)?;
    equal::print_verdict(&program, options).map(drop)
}

/// Standard output, and whether what was written to it ends in the middle of a line.
#[derive(Default)]
pub struct LineEnding {
    pub is_mid_line: bool,
}

impl Write for LineEnding {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_mid_line = bytes.last().map_or(self.is_mid_line, |last| *last != b'\n');
        io::stdout().write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
