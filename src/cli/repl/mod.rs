//! `birb repl`: a line editor on a terminal, and plain lines from a pipe.

mod completion;
mod definitions;
mod keyboard;
mod session;

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::args::LimitArgs;
use super::{report, signals, write_stdout};
use crate::Language;
use crate::error::{Error, ErrorKind, Result};
use crate::syntax::decode;
use completion::Completions;
use session::Session;

pub fn repl(language: Language, limits: &LimitArgs) -> Result<()> {
    let mut session = Session::new(language, limits.options())?;
    if io::stdin().is_terminal() {
        converse(&mut session)
    } else {
        read_pipe(&mut session)
    }
}

/// Reports a line's mistake, unless it is one that ends the session.
fn carry_on(result: Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() != ErrorKind::ClosedPipe => report(&error),
        result => return result,
    }
    Ok(())
}

fn read_pipe(session: &mut Session) -> Result<()> {
    signals::watch(None);
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        let length = io::stdin()
            .lock()
            .read_until(b'\n', &mut line)
            .map_err(|cause| Error::io("read the input", &cause))?;
        if length == 0 || session.has_ended {
            break;
        }
        match session.line(decode(&line).as_str().trim_end_matches('\n'), number) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            result => carry_on(result)?,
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
    signals::raise_flag_only();
    let failed = |cause: ReadlineError| {
        Error::new(ErrorKind::Io, format!("cannot use the terminal: {cause}"))
    };
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .auto_add_history(true)
        .build();
    let mut editor: Editor<Completions, FileHistory> =
        Editor::with_config(config).map_err(failed)?;
    // A history that cannot be kept is no reason to stop.
    let history = history_path();
    let _ = history.as_ref().map(|path| editor.load_history(path));
    write_stdout("Type :help for help. Tab turns :owl: into 🦉.\n".as_bytes())?;
    while !session.has_ended {
        editor.set_helper(Some(session.completions()));
        match editor.readline(&format!("{}> ", session.language.name())) {
            Ok(lines) => {
                let _ = history.as_ref().map(|path| editor.append_history(path));
                signals::lower_flag();
                carry_on(
                    lines
                        .lines()
                        .zip(1..)
                        .try_for_each(|(line, number)| session.line(line, number)),
                )?;
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => break,
            Err(cause) => return Err(failed(cause)),
        }
    }
    Ok(())
}
