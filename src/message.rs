//! The message of an error or a warning. Its text, position and advice are stored separately until it is
//! shown.

use std::fmt;

/// A place in source text. Packed BLC counts as one line, with a column for each bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The line, counted from 1.
    pub line: usize,
    /// The column, counted from 1 in Unicode code points.
    pub column: usize,
}

/// A warning or a likely mistake, in parts, for a program that shows it in its own way, such as an editor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remark {
    /// What is wrong, without the place.
    pub summary: String,
    /// The place in the text, or in `module` if there is one.
    pub position: Option<Position>,
    /// The imported module that the remark is about, or `None` for the text itself.
    pub module: Option<String>,
}

/// The option that a message is about. The library's messages name no command-line flag, so the commands use
/// this to append one, as in "stopped at the limit of 100 steps (--max-steps)".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    /// The message advises choosing the named language. An empty name means any other language.
    Language(&'static str),
    Format(&'static str),
    Io(&'static str),
    MaxSteps,
    MaxMemory,
    Timeout,
    Readings,
    Eta,
    ShowResult,
    Engine,
    /// The message advises compiling the file first.
    Compiler,
}

/// A function that returns the end of a message about a setting, such as " (--max-steps)". The library, the
/// command line and the REPL each have their own.
pub(crate) type SettingHint = fn(Setting) -> String;

impl Setting {
    fn without_flags(self) -> String {
        match self {
            Self::Language("") => "choose another language".to_owned(),
            Self::Language(names) => format!("choose the language {names}"),
            _ => String::new(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Message {
    text: String,
    setting: Option<Setting>,
    pub position: Option<Position>,
    /// Two lines: the source text around `position`, and a `^` that points at the position.
    excerpt: Option<String>,
    /// A prefix that names the source, such as "main.lam: ". It may be empty.
    origin: String,
    /// The imported module that `position` refers to, or `None` for the main text.
    pub module: Option<String>,
    /// A further remark, which is shown after the message and its excerpt.
    pub note: Option<String>,
}

impl<T: Into<String>> From<T> for Message {
    fn from(text: T) -> Self {
        Self {
            text: text.into(),
            ..Self::default()
        }
    }
}

impl Message {
    pub fn is_about(&self, setting: Setting) -> bool {
        self.setting == Some(setting)
    }

    pub fn about(text: impl Into<String>, setting: Setting) -> Self {
        Self {
            setting: Some(setting),
            ..text.into().into()
        }
    }

    /// A message that begins with `start`, and ends with advice to choose one of `languages`. On the command
    /// line, `choose("for combinators,", "ski")` reads "for combinators, give --lang ski".
    pub fn choose(start: &str, languages: &'static str) -> Self {
        Self::about(format!("{start} "), Setting::Language(languages))
    }

    /// Removes a last clause that advises another language, for a text whose language the user cannot choose.
    pub fn without_language_advice(mut self) -> Self {
        if let (Some(Setting::Language(_)), Some(end)) = (self.setting, self.text.rfind("; ")) {
            self.text.truncate(end);
            self.setting = None;
        }
        self
    }

    /// Returns this message with `start` put in front of its text.
    pub fn after(mut self, start: &str) -> Self {
        self.text.insert_str(0, start);
        self
    }

    /// Returns this message with its text replaced by `text`, and its position unchanged.
    pub fn saying(self, text: String) -> Self {
        Self { text, ..self }
    }

    pub fn at(self, position: Position, excerpt: Option<String>) -> Self {
        Self {
            position: Some(position),
            excerpt,
            ..self
        }
    }

    pub fn within(mut self, origin: &str) -> Self {
        self.origin.insert_str(0, &format!("{origin}: "));
        self
    }

    /// Records that the position is in the file `module`. If a module is already recorded, that one is kept:
    /// it is the more deeply imported module, where the message arose.
    pub fn claim_for_module(&mut self, module: &str) {
        self.module.get_or_insert_with(|| module.to_owned());
    }

    /// The text of the message, without the file name, line, column and excerpt.
    pub fn summary(&self) -> String {
        self.summary_with(Setting::without_flags)
    }

    pub fn to_remark(&self) -> Remark {
        Remark {
            summary: self.summary(),
            position: self.position,
            module: self.module.clone(),
        }
    }

    fn summary_with(&self, ending: SettingHint) -> String {
        self.text.clone() + &self.setting.map(ending).unwrap_or_default()
    }

    /// The full message: file name, line and column, text and excerpt. `ending` supplies the words about the
    /// message's setting, if it has one.
    pub fn worded(&self, ending: SettingHint) -> String {
        let module = self.module.as_ref().map(|module| format!("{module}: "));
        let (origin, summary) = (
            module.as_ref().unwrap_or(&self.origin),
            self.summary_with(ending),
        );
        let note = (self.note.as_ref()).map_or(String::new(), |note| format!("\nnote: {note}"));
        match (self.position, &self.excerpt) {
            (Some(Position { line, column }), Some(excerpt)) => {
                format!("{origin}line {line}, column {column}: {summary}\n{excerpt}{note}")
            }
            _ => format!("{origin}{summary}{note}"),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(Setting::without_flags))
    }
}
