//! Running a compiled program: its statements are executed in order on one machine, and their results are
//! printed.

mod console;
#[cfg(not(target_family = "wasm"))]
mod memory;
mod observer;
mod options;
mod statements;
pub mod terms;
mod watchdog;

use std::io::{Read, Write};

pub use observer::Observer;
pub use options::{Format, IoMode, RunOptions};

use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::language::Language;
use crate::machine::{HAS_CLOCK, Machine, Settings, Stats};
use crate::message::{Message, Setting};
use crate::print::backtick;
use crate::term::Term;
use crate::{apply, syntax};
use console::Console;
use statements::StatementRunner;

/// Information about a finished run, apart from the output that it wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The resources that the run used, such as steps and memory.
    pub stats: Stats,
    /// The term that a Lazy Bird program ended as, in backtick notation, if [`RunOptions::show_result`] is
    /// set. It is `None` if the program was empty, or stopped because its input ended.
    pub final_term: Option<String>,
    /// The exit status that a Lazy K program asked for. For every other language it is 0.
    pub exit_status: u8,
}

/// Runs `program`, and writes its result to `output`, followed by a newline. The result is written
/// incrementally, as it is computed.
///
/// Only stream functions and Lazy Bird programs read `input`. After an error, `output` may hold the start of
/// a result.
pub fn run(
    program: &Program,
    options: &RunOptions,
    mut input: impl Read,
    mut output: impl Write,
) -> Result<Outcome> {
    run_observed(
        program,
        options,
        &mut input,
        &mut output,
        &mut *options.new_observer(),
    )
    .0
}

/// Like [`run`], but reports progress to `observer`, and returns the statistics even if the run fails.
pub(crate) fn run_observed(
    program: &Program,
    options: &RunOptions,
    input: &mut dyn Read,
    output: &mut dyn Write,
    observer: &mut dyn Observer,
) -> (Result<Outcome>, Stats) {
    let run_all = |runner: &mut StatementRunner| {
        let result = runner.run_all();
        runner.console.observer.finished(&runner.machine);
        let outcome = Outcome {
            stats: runner.machine.stats(),
            final_term: runner.final_term.as_ref().map(backtick),
            exit_status: runner.exit_status,
        };
        let stats = outcome.stats;
        (result.map(|()| outcome), stats)
    };
    check_options(program, options)
        .and_then(|()| {
            let program = match options.io {
                Some(IoMode::Bruijn) => &reading_digits(program)?,
                _ => program,
            };
            with_runner(program, options, input, output, observer, run_all)
        })
        .unwrap_or_else(|error| (Err(error), Stats::default()))
}

/// Adapts a stream function that expects the bytes of [`IoMode::Bruijn`] to the machine's input, in which a
/// byte is a list of bits.
fn reading_digits(program: &Program) -> Result<Program> {
    const ADAPTER: &str = r"
        digits bits end one zero = let go rest low = rest (\bit more _.go more (bit zero one low)) low in go bits end
        convert bytes = bytes (\byte rest _.\cell.cell (digits byte) (convert rest)) (\a b.b)
        main program input = program (convert input)";
    let adapter = syntax::parse(ADAPTER.as_bytes(), Language::Lambda)?.into_term()?;
    apply::wrapped(program, &adapter)
}

/// Runs a Lazy Bird program, and returns its [final term](Outcome::final_term) as a [`Term`] instead of as
/// text.
pub(crate) fn run_to_term(
    program: &Program,
    options: &RunOptions,
    input: &mut dyn Read,
    output: &mut dyn Write,
) -> Result<Option<Term>> {
    let options = RunOptions {
        show_result: true,
        ..options.clone()
    };
    with_runner(program, &options, input, output, &mut (), |runner| {
        runner.run_all().map(|()| runner.final_term.take())
    })?
}

fn with_runner<T>(
    program: &Program,
    options: &RunOptions,
    input: &mut dyn Read,
    output: &mut dyn Write,
    observer: &mut dyn Observer,
    work: impl FnOnce(&mut StatementRunner) -> T,
) -> Result<T> {
    if options.timeout.is_some() && !HAS_CLOCK {
        return Err(Error::usage(
            "a time limit needs a clock, and WebAssembly has none; use a step limit",
        ));
    }
    let settings = Settings {
        input: options.stream_unit(program.language()).unwrap_or_default(),
        ..options.settings()
    };
    let console = Console::new(
        program.embedded_input(),
        program.texts(),
        input,
        output,
        observer,
        watchdog::Watchdog::new(program, options),
    );
    Ok(work(&mut StatementRunner {
        program,
        options,
        machine: Machine::new(program, settings)?,
        console,
        final_term: None,
        exit_status: 0,
    }))
}

fn check_options(program: &Program, options: &RunOptions) -> Result<()> {
    let language = program.language();
    let (misuse, setting) = if options.io.is_some() && !language.is_pure() {
        (
            "only a pure language runs as a stream function; Lazy Bird and Oiseau have their own input and output",
            Setting::Io(""),
        )
    } else if !options.readings.is_empty() && options.printed_format() != Some(Format::Value) {
        ("only the format `value` takes a reading", Setting::Readings)
    } else if options.printed_format().is_some()
        && (options.io.is_some() || language == Language::LazyBird)
    {
        (
            "this program writes its own output, so a format does not apply",
            Setting::Format(""),
        )
    } else if options.eta && (options.stream_unit(language).is_some() || !language.is_pure()) {
        (
            "η-reduction is for a normal form, and this program writes its own output",
            Setting::Eta,
        )
    } else if options.show_result && language != Language::LazyBird {
        (
            "only Lazy Bird has a final term to show; the other languages always print their result",
            Setting::ShowResult,
        )
    } else {
        return check_embedded_input(program, options.io);
    };
    Err(Error::usage(Message::about(misuse, setting)))
}

fn check_embedded_input(program: &Program, io: Option<IoMode>) -> Result<()> {
    let has_bits = program.language() == Language::Blc;
    let unit = if has_bits { "bits" } else { "bytes" };
    match program.embedded_input().len() {
        count if count > 0 && io.is_none_or(|io| (io == IoMode::Bits) != has_bits) => {
            Err(Error::input(Message::about(
                format!(
                    "data follows the term ({unit}: {count}); that is input, which only a stream function reads"
                ),
                Setting::Io(unit),
            )))
        }
        _ => Ok(()),
    }
}
