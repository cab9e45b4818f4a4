//! What an error or a warning says, kept in parts until it is shown.

use std::fmt;

/// A place in source text. Packed BLC is one line, whose columns are its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// From 1.
    pub line: usize,
    /// From 1, in Unicode code points.
    pub column: usize,
}

/// The setting that a message is about. The commands end the message with its flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    /// The message advises one of these languages, or with no names, any other.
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
    /// The message advises compiling.
    Compiler,
}

/// The words that end a message about a setting.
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
    /// The source around the position, with a mark under it.
    excerpt: Option<String>,
    /// What the source is, such as a file's name, with a colon after it.
    origin: String,
    /// The module that the position is in, unless that is the main text.
    pub module: Option<String>,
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

    /// The advice to choose one of the `languages`, which ends the sentence that `start` begins.
    pub fn choose(start: &str, languages: &'static str) -> Self {
        Self::about(format!("{start} "), Setting::Language(languages))
    }

    pub fn after(mut self, start: &str) -> Self {
        self.text.insert_str(0, start);
        self
    }

    /// Other words at the same place.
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

    /// Puts the position in this module, unless it is in one that this imports.
    pub fn claim_for_module(&mut self, module: &str) {
        self.module.get_or_insert_with(|| module.to_owned());
    }

    /// Without the origin, the place and the excerpt.
    pub fn summary(&self) -> String {
        self.summary_with(Setting::without_flags)
    }

    fn summary_with(&self, ending: SettingHint) -> String {
        self.text.clone() + &self.setting.map(ending).unwrap_or_default()
    }

    /// All of it.
    pub fn worded(&self, ending: SettingHint) -> String {
        let module = self.module.as_ref().map(|module| format!("{module}: "));
        let (origin, summary) = (
            module.as_ref().unwrap_or(&self.origin),
            self.summary_with(ending),
        );
        match (self.position, &self.excerpt) {
            (Some(Position { line, column }), Some(excerpt)) => {
                format!("{origin}line {line}, column {column}: {summary}\n{excerpt}")
            }
            _ => format!("{origin}{summary}"),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(Setting::without_flags))
    }
}
