//! Running a program: its statements in turn, on one machine, with their results printed.

mod console;
pub mod equal;
mod memory;
mod options;
mod printing;
mod statements;
mod watchdog;

use std::io::{Read, Write};

pub use console::Observer;
pub use options::{Format, IoMode, RunOptions};

use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::language::Language;
use crate::machine::{Machine, Settings, Stats};
use console::Console;
use statements::Runner;

/// What a finished run leaves, besides its output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What it used.
    pub stats: Stats,
    /// With [`RunOptions::show_result`], the final term in backtick notation, unless the program
    /// was empty or its input ended first.
    pub final_term: Option<String>,
    /// The status that a Lazy K program ended with. For any other it is 0.
    pub exit_status: u8,
}

/// Runs a program, and writes its result and a newline to `output` as it is found.
///
/// Only stream functions and Lazy Bird programs read `input`. After an error, `output` may hold
/// the start of a result.
pub fn run(
    program: &Program,
    options: &RunOptions,
    mut input: impl Read,
    mut output: impl Write,
) -> Result<Outcome> {
    run_observed(program, options, &mut input, &mut output, &mut ()).0
}

/// Like [`run`], but with the statistics of a failed run too.
pub(crate) fn run_observed(
    program: &Program,
    options: &RunOptions,
    input: &mut dyn Read,
    output: &mut dyn Write,
    observer: &mut dyn Observer,
) -> (Result<Outcome>, Stats) {
    let settings = Settings {
        input: options.stream_unit(program.language()).unwrap_or_default(),
        ..options.settings()
    };
    let machine =
        match check_options(program, options).and_then(|()| Machine::new(program, settings)) {
            Ok(machine) => machine,
            Err(error) => return (Err(error), Stats::default()),
        };
    let console = Console::new(
        program.embedded_input(),
        program.texts(),
        input,
        output,
        observer,
        watchdog::Watchdog::new(program, options),
    );
    let mut runner = Runner {
        program,
        options,
        machine,
        console,
        final_term: None,
        exit_status: 0,
    };
    let result = program
        .statements()
        .iter()
        .try_for_each(|statement| runner.run(statement));
    let flushed = runner.console.flush();
    runner
        .console
        .observer
        .linked_code(&|| runner.machine.linked_code());
    let (stats, final_term, exit_status) = (
        runner.machine.stats(),
        runner.final_term,
        runner.exit_status,
    );
    (
        result.and(flushed).map(|()| Outcome {
            stats,
            final_term,
            exit_status,
        }),
        stats,
    )
}

fn check_options(program: &Program, options: &RunOptions) -> Result<()> {
    let language = program.language();
    let misuse = if options.io.is_some() && !language.is_pure() {
        "--io takes a pure language; Lazy Bird and Oiseau have their own input and output"
    } else if !options.readings.is_empty() && options.printed_format() != Some(Format::Value) {
        "--as is for --format value"
    } else if options.printed_format().is_some()
        && (options.io.is_some() || language == Language::LazyBird)
    {
        "--format does not apply: this program writes its own output"
    } else if options.eta && (options.stream_unit(language).is_some() || !language.is_pure()) {
        "--eta is for the normal form of a pure language"
    } else if options.show_result && language != Language::LazyBird {
        "--show-result is for Lazy Bird; the other languages always print their result"
    } else {
        return check_embedded_input(program, options.io);
    };
    Err(Error::usage(misuse))
}

fn check_embedded_input(program: &Program, io: Option<IoMode>) -> Result<()> {
    let (mode, unit) = if program.language() == Language::Blc {
        (IoMode::Bits, "bits")
    } else {
        (IoMode::Bytes, "bytes")
    };
    match program.embedded_input().len() {
        count if count > 0 && io != Some(mode) => Err(Error::input(format!(
            "data follows the term ({unit}: {count}); that is input, which only --io {unit} reads"
        ))),
        _ => Ok(()),
    }
}
