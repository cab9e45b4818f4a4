//! Runs REPL entries in the two languages that have effects, Lazy Bird and Oiseau.

use std::io::{self, Write};

use super::definitions::{Definitions, LAST_RESULT, Realm};
use super::help::with_command;
use crate::RunOptions;
use crate::cli::output::{show_warnings, write_stdout};
use crate::cli::stdout::stdout;
use crate::cli::waiting::InterruptibleInput;
use crate::compile::compile_within;
use crate::error::{Result, printable};
use crate::language::Statement;
use crate::print::backtick;
use crate::run::run_to_term;
use crate::syntax::{Text, lazybird};

pub fn oiseau(text: &Text, definitions: &mut Definitions, options: &RunOptions) -> Result<()> {
    let source = definitions.macros.parse(text)?;
    show_warnings(&source.warnings, with_command);
    let program = compile_within(&source, options.max_memory)?;
    crate::run(&program, options, io::empty(), stdout()).map(drop)
}

/// Runs the Lazy Bird term in `text`. If `name` is given, it instead defines `name` as that term.
pub fn lazy_bird(
    name: Option<&str>,
    text: &Text,
    definitions: &mut Definitions,
    options: &RunOptions,
) -> Result<()> {
    let lookup = |name: &str| Some(&definitions.find(Realm::LazyBird, name)?.term);
    let mut source = lazybird::parse(text, Some(&lookup))?;
    if let Some(name) = name {
        if let Some(Statement::Rewrite(term)) = source.statements.pop() {
            definitions.keep(Realm::LazyBird, name, term);
        }
        return Ok(());
    }
    let program = compile_within(&source, options.max_memory)?;
    let (mut input, mut output) = (
        InterruptibleInput { is_shared: true },
        LineEnding {
            stdout: stdout(),
            is_mid_line: false,
        },
    );
    let result = run_to_term(&program, options, &mut input, &mut output);
    write_stdout(if output.is_mid_line { b"\n" } else { b"" })?;
    if let Some(term) = result? {
        write_stdout(format!("=> {}\n", printable(&backtick(&term))).as_bytes())?;
        definitions.keep(Realm::LazyBird, LAST_RESULT, term);
    }
    Ok(())
}

/// A writer for standard output that records whether the output so far ends in the middle of a line.
struct LineEnding {
    stdout: Box<dyn Write>,
    is_mid_line: bool,
}

impl Write for LineEnding {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_mid_line = bytes.last().map_or(self.is_mid_line, |last| *last != b'\n');
        self.stdout.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stdout.flush()
    }
}
