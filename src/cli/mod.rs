//! The commands `birbc`, `birbvm` and `birb`.

mod allocator;
mod args;
mod colour;
mod convert;
mod equal;
mod execute;
mod explore;
mod input;
mod manuals;
mod progress;
mod repl;
mod search;
mod signals;
mod values;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};

pub use allocator::Allocator;

use crate::error::{Error, ErrorKind, Result};
use crate::{Language, Program, compile, files};
use args::{Command, Emit, Input};
use colour::{Colour, paint};

const LIMIT_STATUS: u8 = 3;

fn status(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::ClosedPipe => 0,
        ErrorKind::Input | ErrorKind::Io => 1,
        ErrorKind::Usage => 2,
        ErrorKind::Limit | ErrorKind::Loop => LIMIT_STATUS,
        ErrorKind::Interrupted => 130,
    }
}

/// Writes a line to standard error. If that is closed, there is nobody left to tell.
fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

fn warn(message: impl std::fmt::Display) {
    tell(format_args!(
        "{} {message}",
        paint("warning:", Colour::Warning, &std::io::stderr())
    ));
}

fn report(error: &Error) {
    match error.kind() {
        ErrorKind::ClosedPipe => {}
        ErrorKind::Interrupted => tell(error),
        _ => tell(format_args!(
            "{} {error}",
            paint("error:", Colour::Error, &std::io::stderr())
        )),
    }
}

/// Reports the error that ends a command, and returns its status.
fn give_up(error: &Error) -> u8 {
    report(error);
    if error.kind() == ErrorKind::Interrupted {
        signals::die_of_interrupt();
    }
    status(error)
}

fn finish(result: Result<u8>) -> ExitCode {
    result.unwrap_or_else(|error| give_up(&error)).into()
}

fn write_stdout(bytes: &[u8]) -> Result<()> {
    let mut stdout = std::io::stdout();
    stdout
        .write_all(bytes)
        .and_then(|()| stdout.flush())
        .map_err(|cause| Error::io("write the output", &cause))
}

/// Writes to the file `path`, where `-` is standard output.
fn write_output(path: &Path, bytes: &[u8]) -> Result<()> {
    if files::is_standard_stream(path) {
        write_stdout(bytes)
    } else {
        files::write_atomically(path, bytes)
    }
}

fn refuse_to_overwrite(input: &Path, output: &Path) -> Result<()> {
    let is_same = match (
        files::is_standard_stream(input),
        files::is_standard_stream(output),
    ) {
        _ if !output.is_file() => false,
        (_, true) => false,
        (true, _) => same_file::Handle::stdin()
            .ok()
            .is_some_and(|stdin| same_file::Handle::from_path(output).ok() == Some(stdin)),
        _ => input.is_file() && same_file::is_same_file(input, output).unwrap_or(false),
    };
    if is_same {
        return Err(Error::input(
            "the output would overwrite the input; name another file with -o",
        )
        .in_file(output));
    }
    Ok(())
}

pub fn birbc() -> ExitCode {
    finish(compile_file(args::Birbc::parse()).map(|()| 0))
}

fn compile_file(args: args::Birbc) -> Result<()> {
    signals::watch(None);
    let output = match args.output {
        Some(output) => output,
        None if args.emit == Emit::Asm => "-".into(),
        None if files::is_standard_stream(&args.file) => {
            return Err(Error::usage(
                "source from standard input needs -o to name the output (-o - for standard output)",
            ));
        }
        None => args.file.with_extension("birbo"),
    };
    let bytes = allocator::within(args.max_memory, || {
        let source = Input::file(&args.file, args.language.lang).parse(Language::Birb)?;
        refuse_to_overwrite(&args.file, &output)?;
        let program = compile(&source, args.level.level)?;
        Ok(match args.emit {
            Emit::Birbo => program.to_bytes(),
            Emit::Asm => program.disassemble().into_bytes(),
        })
    })?;
    write_output(&output, &bytes)
}

pub fn birbvm() -> ExitCode {
    let args = args::Birbvm::parse();
    signals::watch(args.run.limits.timeout);
    finish(Program::load(&args.file).and_then(|program| execute::run(&program, &args.run)))
}

pub fn birb() -> ExitCode {
    let matches = args::Birb::command().get_matches();
    let args = args::Birb::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (_, matches) = matches.subcommand().expect("a command is required");
    finish(dispatch(args.command, matches))
}

/// Returns the exit status.
fn dispatch(command: Command, matches: &ArgMatches) -> Result<u8> {
    match &command {
        Command::Run {
            run: args::RunArgs { limits, .. },
            ..
        }
        | Command::Equal(args::EqualArgs { limits, .. })
        | Command::Reduce { limits, .. }
        | Command::Draw { limits, .. } => signals::watch(limits.timeout),
        Command::Search(_) | Command::Repl { .. } => {}
        _ => signals::watch(None),
    }
    let done = match command {
        Command::Run { input, level, run } => {
            let program = allocator::within(run.limits.max_memory, || {
                compile(&input.parse_to_run(run.io)?, level.level)
            })?;
            return execute::run(&program, &run);
        }
        Command::Equal(args) => return equal::equal(&args, matches),
        Command::Reduce { input, limits } => execute::reduce(&input, limits),
        Command::Transpile { input, route } => {
            convert::transpile(input.parse(Language::Blc)?, route)
        }
        Command::Convert { input, to } => convert::convert(input.parse(Language::Birb)?, to),
        Command::Search(command) => search::dispatch(command),
        Command::Repl {
            file,
            language,
            limits,
        } => repl::repl(language.lang, file.as_deref(), &limits),
        Command::Trace { input, max_steps } => explore::trace(&input, max_steps),
        Command::Draw {
            input,
            output,
            normal_form,
            limits,
        } => explore::draw(&input, output.as_deref(), normal_form, &limits),
        Command::Disasm { file } => write_stdout(Program::load(file)?.disassemble().as_bytes()),
        Command::Completions { shell, command } => manuals::completions(shell, &command),
        Command::Manpages { folder } => manuals::pages(&folder),
    };
    done.map(|()| 0)
}
