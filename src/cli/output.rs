//! What the commands write: results, messages and exit statuses.

use std::io::Write;
use std::path::Path;

use console::Term;

use super::colour::{Colour, paint};
use super::stdout::shared_stdout;
use crate::error::{Error, ErrorKind, Result};
use crate::files;
use crate::message::{Message, Setting, SettingHint};

pub const LIMIT_STATUS: u8 = 3;

pub fn status(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::ClosedPipe => 0,
        ErrorKind::Input | ErrorKind::Io => 1,
        ErrorKind::Usage => 2,
        ErrorKind::Limit | ErrorKind::Loop => LIMIT_STATUS,
        ErrorKind::Interrupted => 130,
    }
}

/// Writes a line to standard error. A failure is ignored, because there is nowhere left to report it.
pub fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

pub fn warn(message: impl std::fmt::Display) {
    tell(format_args!(
        "{} {message}",
        paint("warning:", Colour::Warning, Term::stderr)
    ));
}

pub fn show_warnings(warnings: &[Message], ending: SettingHint) {
    for warning in warnings {
        warn(warning.worded(ending));
    }
}

/// The words that end a message about `setting` on the command line. They name its flag, as in "
/// (--max-steps)".
pub fn with_flag(setting: Setting) -> String {
    let given = |flag: &str, value: &str| format!("{flag} {value}").trim_end().to_owned();
    let flag = match setting {
        Setting::Language(names) => return given("give --lang", names),
        Setting::MaxMemory => return "; raise it with --max-memory".to_owned(),
        Setting::Compiler => return " with `birbc`, or run it with `birb run`".to_owned(),
        Setting::Format(format) => &given("--format", format),
        Setting::Io(unit) => &given("--io", unit),
        Setting::MaxSteps => "--max-steps",
        Setting::Timeout => "--timeout",
        Setting::Readings => "--as",
        Setting::Eta => "--eta",
        Setting::ShowResult => "--show-result",
        Setting::Engine => "--engine native",
    };
    format!(" ({flag})")
}

pub fn report(error: &Error, ending: SettingHint) {
    match error.kind() {
        ErrorKind::ClosedPipe => {}
        ErrorKind::Interrupted => tell(error),
        _ => tell(format_args!(
            "{} {}",
            paint("error:", Colour::Error, Term::stderr),
            error.message().worded(ending)
        )),
    }
}

pub fn write_stdout(bytes: &[u8]) -> Result<()> {
    let mut stdout = shared_stdout();
    stdout
        .write_all(bytes)
        .and_then(|()| stdout.flush())
        .map_err(|cause| Error::io("write the output", &cause))
}

/// Writes to the file `path`, where `-` is standard output.
pub fn write_output(path: &Path, bytes: &[u8]) -> Result<()> {
    if files::is_standard_stream(path) {
        write_stdout(bytes)
    } else {
        files::write_atomically(path, bytes)
    }
}

pub fn refuse_to_overwrite(input: &Path, output: &Path) -> Result<()> {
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
