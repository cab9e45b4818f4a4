//! The one error type that every stage returns.

use std::fmt;
use std::io;
use std::path::Path;

use crate::message::{Message, Position, Setting};

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, broadly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source or bytecode is wrong, or the result cannot be written as asked.
    Input,
    /// Reading or writing failed.
    Io,
    /// The reader of the output went away.
    ClosedPipe,
    /// The options do not fit the program.
    Usage,
    /// The limit on steps, memory or time was reached.
    Limit,
    /// The program provably has no normal form.
    Loop,
    /// The interrupt flag was raised.
    Interrupted,
}

/// A failure, with a message for people that names its cause and, in source text, its place.
#[derive(Clone, Debug)]
pub struct Error(Box<(ErrorKind, Message)>);

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<Message>) -> Self {
        Self(Box::new((kind, message.into())))
    }

    pub(crate) fn input(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn usage(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn limit(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }

    pub(crate) fn out_of_steps(limit: u64) -> Self {
        let text = format!("stopped at the limit of {limit} steps");
        Self::limit(Message::about(text, Setting::MaxSteps))
    }

    pub(crate) fn timed_out(limit: std::time::Duration) -> Self {
        let text = format!("stopped at the time limit of {} s", limit.as_secs_f64());
        Self::limit(Message::about(text, Setting::Timeout))
    }

    /// The error "cannot `action`: `cause`", where `action` is a phrase such as "write the output".
    pub(crate) fn io(action: &str, cause: &io::Error) -> Self {
        /// The Windows error code for a write to a named pipe whose reader has closed it.
        const PIPE_NOT_CONNECTED: i32 = 233;
        let kind = match cause.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::ClosedPipe,
            _ if cfg!(windows) && cause.raw_os_error() == Some(PIPE_NOT_CONNECTED) => {
                ErrorKind::ClosedPipe
            }
            _ => ErrorKind::Io,
        };
        Self::new(kind, format!("cannot {action}: {cause}"))
    }

    /// Turns an error of the kind `Limit` into `Ok(None)`. This is for optional work that runs under a limit
    /// of its own, where reaching the limit only means that there is no result.
    pub(crate) fn unless_limit<T>(result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            result => result.map(Some),
        }
    }

    /// See [`Message::without_language_advice`].
    pub(crate) fn without_language_advice(mut self) -> Self {
        self.0.1 = std::mem::take(&mut self.0.1).without_language_advice();
        self
    }

    /// Adds a `note`, which is shown on lines of its own after the message.
    pub(crate) fn with_note(mut self, note: String) -> Self {
        self.0.1.note = Some(note);
        self
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        self.within(&path.to_string_lossy())
    }

    pub(crate) fn within(self, origin: &str) -> Self {
        Self::new(self.kind(), self.0.1.within(&printable(origin)))
    }

    pub(crate) fn in_module(mut self, module: &str) -> Self {
        if self.position().is_some() {
            self.0.1.claim_for_module(module);
        }
        self
    }

    /// The file of the imported module that the [position](Self::position) refers to. It is `None` if the
    /// error has no position, or the position is in the main text.
    pub fn module(&self) -> Option<&str> {
        self.message().module.as_deref()
    }

    pub(crate) fn message(&self) -> &Message {
        &self.0.1
    }

    /// The line and column of the mistake, if the cause is a mistake in source text.
    pub fn position(&self) -> Option<Position> {
        self.message().position
    }

    /// What went wrong, without the file, line, column and excerpt that are displayed around it.
    pub fn summary(&self) -> String {
        self.message().summary()
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

impl std::error::Error for Error {}

/// Escapes control characters and Unicode's text-direction characters, so that text quoted in a message
/// cannot send commands to a terminal or reorder what it shows.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => shown.push(' '),
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                shown.extend(character.escape_unicode());
            }
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}

/// Displays a number of bytes in the largest unit that fits, such as "512 bytes", "1.5 KiB" or "32 MiB".
pub(crate) struct ByteCount(pub u64);

impl fmt::Display for ByteCount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shift, unit) = match self.0 {
            0x10_0000.. => (20, "MiB"),
            0x400..0x10_0000 => (10, "KiB"),
            _ => (0, "bytes"),
        };
        let tenths = (self.0 as f64 / f64::from(1 << shift) * 10.0).round();
        write!(formatter, "{} {unit}", tenths / 10.0)
    }
}
