//! The commands `birbc`, `birbvm` and `birb`.

mod allocator;
mod args;
mod argument;
mod check;
mod colour;
mod equal;
mod execute;
mod explore;
mod input;
mod manuals;
mod output;
mod profile;
mod progress;
mod repl;
mod search;
mod signals;
mod stdout;
mod test;
mod values;
mod waiting;

use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};

pub use allocator::Allocator;

use crate::decompile::decompile;
use crate::error::{Error, Result};
use crate::transpile::transpile;
use crate::{Language, Notation, Program, Route, compile_with, files, golf};
use args::{Command, Emit, Input};
use output::{write_output, write_stdout};

fn finish(result: Result<u8>) -> ExitCode {
    result.unwrap_or_else(signals::give_up).into()
}

pub fn birbc() -> ExitCode {
    finish(compile_file(args::Birbc::parse()).map(|()| 0))
}

fn compile_file(args: args::Birbc) -> Result<()> {
    signals::impose(&args.process);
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
    let input = Input::file(&args.file, args.language.lang);
    let source = input.parse_for(Some(&output), Language::Birb)?;
    let program = compile_with(&source, args.level.level, args.switches.get())?;
    drop(source);
    let bytes = match args.emit {
        Emit::Birbo => program.to_bytes(),
        Emit::Asm => program.disassemble().into_bytes(),
    };
    write_output(&output, &bytes)
}

pub fn birbvm() -> ExitCode {
    let args = args::Birbvm::parse();
    signals::impose(&args.process);
    finish(Program::load(&args.file).and_then(|program| execute::run(&program, &args.run)))
}

pub fn birb() -> ExitCode {
    let matches = args::Birb::command().get_matches();
    let args = args::Birb::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (_, matches) = matches.subcommand().expect("a command is required");
    signals::impose(&args.process);
    finish(dispatch(args.command, matches))
}

/// Runs a subcommand of `birb`, and returns the exit status.
fn dispatch(command: Command, matches: &ArgMatches) -> Result<u8> {
    let done = match command {
        Command::Run {
            input,
            level,
            run,
            profile: Some(rows),
        } => return profile::run(&input, level.level, &run, rows),
        Command::Run {
            input, level, run, ..
        } => {
            let (bytes, language) = input.read_to_run(run.io)?;
            let source = input.parse_bytes(&bytes, language)?;
            // The text is kept only if the checker may need it.
            let bytes = Some(bytes).filter(|_| run.io.is_some() && language.is_lambda_text());
            let program = compile_with(&source, level.level, run.switches.get())?;
            drop(source);
            return execute::run(&program, &run).map_err(|error| match &bytes {
                Some(bytes) => check::explain(error, &input, bytes, language),
                None => error,
            });
        }
        Command::Check { input } => return check::check_file(&input),
        Command::Test { input, limits } => return test::test_file(&input, &limits),
        Command::Equal(args) => return equal::equal(&args, matches),
        Command::Reduce { input, limits } => execute::reduce(&input, limits),
        Command::Transpile {
            input,
            route,
            output,
        } => {
            let fallback = if input.has_birds() {
                Language::Birb
            } else {
                Language::Blc
            };
            let source = input.parse_for(Some(&output.path), fallback)?;
            let places = source.free_places.clone();
            let birds = match source.into_term()? {
                term if route == Route::Shortest => term.transpile(route),
                // Handing the term over lets the transpiler free it early, which matters for a large program.
                term => transpile(term, route),
            };
            let birds = birds.map_err(|error| input.at_free_variable(error, &places))?;
            write_output(&output.path, (birds + "\n").as_bytes())
        }
        Command::Decompile { input, output } => {
            let source = input.parse_for(Some(&output.path), input.language_to_decompile())?;
            write_output(&output.path, decompile(source.into_term()?)?.as_bytes())
        }
        Command::Convert {
            input,
            to,
            shrink,
            eta,
            output,
        } => {
            let source = input.parse_for(Some(&output.path), Language::Birb)?;
            let places = source.free_places.clone();
            let mut term = source.into_term()?;
            if shrink {
                term = golf::smallest(&term, eta)?;
            }
            let mut bytes = term
                .to_bytes(to)
                .map_err(|error| input.at_free_variable(error, &places))?;
            bytes.extend((to != Notation::Blc8).then_some(b'\n'));
            write_output(&output.path, &bytes)
        }
        Command::Search(command) => search::dispatch(command),
        Command::Repl {
            file,
            language,
            limits,
        } => repl::repl(language.lang, file.as_deref(), &limits),
        Command::Trace {
            input,
            arguments,
            max_steps,
            steps,
        } => explore::trace(&input, &arguments.terms()?, steps, max_steps),
        Command::Draw {
            input,
            arguments,
            output,
            normal_form,
            limits,
        } => explore::draw(
            &input,
            arguments.terms()?,
            output.as_deref(),
            normal_form,
            &limits,
        ),
        Command::Disasm { file } => write_stdout(Program::load(file)?.disassemble().as_bytes()),
        Command::Completions { shell, command } => manuals::completions(shell, &command),
        Command::Manpages { folder } => manuals::pages(&folder),
    };
    done.map(|()| 0)
}
