//! `birb repl`. It reads entries with a line editor if standard input is a terminal, and otherwise as plain
//! lines.

mod completion;
mod definitions;
mod effects;
mod help;
mod lines;
mod linking;
mod loading;
mod naming;
mod pure;
mod results;
mod session;
mod typing;

use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::args::StepLimit;
use super::output::{report, write_stdout};
use super::signals;
use crate::error::{Error, ErrorKind, Result};
use crate::syntax::decode;
use crate::syntax::lambda::layout::TextEnding;
use crate::{Language, budget};
use completion::Completions;
use lines::Joiner;
use session::Session;

/// Runs the REPL, after loading `file` if one is given. If `language` is `None`, the REPL starts in the
/// file's language, or in Birb if there is no file.
pub fn repl(language: Option<Language>, file: Option<&Path>, limits: &StepLimit) -> Result<()> {
    let of_file = file
        .and_then(Language::from_path)
        .filter(|language| *language != Language::Blc8);
    let mut session = Session::new(
        language.or(of_file).unwrap_or(Language::Birb),
        limits.options(),
    )?;
    let is_terminal = io::stdin().is_terminal();
    if is_terminal {
        signals::outlive_all();
    } else {
        signals::outlive_limits();
    }
    match file.map_or(Ok(()), |file| session.load(file).map_err(budget::blame)) {
        Err(error) if error.kind() == ErrorKind::Io => return Err(error),
        Err(error) if error.kind() == ErrorKind::Interrupted && !is_terminal => return Err(error),
        result => carry_on(result)?,
    }
    language.map_or(Ok(()), |language| session.switch_to(language))?;
    if is_terminal {
        converse(&mut session)
    } else {
        read_pipe(&mut session)
    }
}

/// Prints the error in `result`, if any, and returns `Ok` so that the session continues. Only a closed output
/// pipe is returned as an error, which ends the session.
fn carry_on(result: Result<()>) -> Result<()> {
    match result.map_err(budget::blame) {
        Err(error) if error.kind() != ErrorKind::ClosedPipe => report(&error, help::with_command),
        result => return result,
    }
    Ok(())
}

fn read_pipe(session: &mut Session) -> Result<()> {
    let (mut line, mut joiner) = (Vec::new(), Joiner::default());
    for number in 1.. {
        line.clear();
        let length = io::stdin()
            .lock()
            .read_until(b'\n', &mut line)
            .map_err(|cause| Error::io("read the input", &cause))?;
        let entries = match length {
            0 => joiner.give_up(),
            _ => joiner.add(
                decode(&line).as_str().trim_end_matches('\n'),
                number,
                session.language,
            ),
        };
        for (entry, number) in entries {
            match session.entry(&entry, number).map_err(budget::blame) {
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                result => carry_on(result)?,
            }
        }
        if length == 0 || session.has_ended {
            break;
        }
    }
    Ok(())
}

fn history_path() -> Option<PathBuf> {
    std::env::var_os("BIRB_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".birb_history")))
}

fn converse(session: &mut Session) -> Result<()> {
    let failed = |cause: ReadlineError| {
        Error::new(ErrorKind::Io, format!("cannot use the terminal: {cause}"))
    };
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .auto_add_history(true)
        .build();
    let mut editor: Editor<Completions, FileHistory> =
        Editor::with_config(config).map_err(failed)?;
    // The REPL works without a history file, so errors in reading or writing it are ignored.
    let history = history_path();
    let _ = history.as_ref().map(|path| editor.load_history(path));
    write_stdout("Type :help for help. Tab turns :owl: into 🦉.\n".as_bytes())?;
    // A line such as `let x = 1` is held back until the next line is read, because that may start with its
    // `in`.
    let mut let_line: Option<String> = None;
    while !session.has_ended {
        editor.set_helper(Some(session.completions()));
        match editor.readline(&format!("{}> ", session.language.name())) {
            Ok(lines) => {
                let _ = history.as_ref().map(|path| editor.append_history(path));
                budget::set_interrupted(false);
                let mut lines = lines;
                match let_line.take() {
                    Some(first) if lines::starts_with_in(&lines) => {
                        lines = format!("{first}\n{lines}")
                    }
                    Some(definition) => carry_on(session.entry(&definition, 1))?,
                    None => {}
                }
                if lines::state(&lines, session.language) == TextEnding::LetLine
                    && !lines.contains('\n')
                {
                    let_line = Some(lines);
                    continue;
                }
                let entries = Joiner::entries_of(&lines, session.language);
                carry_on(
                    entries
                        .iter()
                        .try_for_each(|(entry, number)| session.entry(entry, *number)),
                )?;
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => break,
            Err(cause) => return Err(failed(cause)),
        }
    }
    Ok(())
}
