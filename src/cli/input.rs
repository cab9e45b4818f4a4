//! Finding and parsing the source that a command was given.

use std::io::Read;
use std::path::Path;

use super::args::Input;
use super::output::{refuse_to_overwrite, show_warnings, with_flag};
use crate::bytecode::looks_like_bytecode;
use crate::error::{Error, Result, printable};
use crate::message::Message;
use crate::syntax::lambda::{ParsePurpose, Surroundings};
use crate::syntax::lexer::{self, Lexeme, Lexer, Spelling};
use crate::syntax::{PackedTerm, debruijn, decode, parse_amid};
use crate::term::Family;
use crate::{IoMode, Language, Source, files, limits, parse};

impl Input {
    /// Reads and parses the source. `fallback` is the language to use if `--lang` is not given, and neither
    /// the file's ending nor the `-e` text shows the language.
    pub fn parse(&self, fallback: Language) -> Result<Source> {
        let (bytes, language) = self.read(fallback)?;
        self.parse_bytes(&bytes, language)
    }

    /// Like [`parse`](Self::parse), for a command that will write to `output`. Fails if `output` is the
    /// source file or a module that it imports.
    pub fn parse_for(&self, output: Option<&Path>, fallback: Language) -> Result<Source> {
        let source = self.parse(fallback)?;
        for file in self.file.iter().chain(&source.modules) {
            output.map_or(Ok(()), |output| refuse_to_overwrite(file, output))?;
        }
        Ok(source)
    }

    /// Reads the source for a `command` that takes only lambda text. A source that does not show its language is
    /// taken for lambda text.
    pub fn read_lambda_text(&self, command: &str) -> Result<(Vec<u8>, Language)> {
        let (bytes, language) = self.read(if self.has_birds() {
            Language::Birb
        } else {
            Language::Lambda
        })?;
        if !language.is_lambda_text() {
            let cause =
                format!("{command} works on definitions and their names, so it needs lambda text");
            return Err(Error::usage(cause));
        }
        Ok((bytes, language))
    }

    pub fn parse_to_profile(&self) -> Result<Source> {
        let (bytes, language) = self.read(self.likely_language())?;
        if !language.is_lambda_text() {
            return Err(Error::usage(
                "a profile lists definitions, so it needs lambda text",
            ));
        }
        self.parse_with(&bytes, language, ParsePurpose::Profile)
    }

    pub fn surroundings(&self) -> Surroundings<'_> {
        Surroundings {
            folder: Some(self.folder()),
            ..Surroundings::default()
        }
    }

    /// Whether the source is an `-e` text with a bird in it.
    pub fn has_birds(&self) -> bool {
        self.text.as_deref().is_some_and(has_bird)
    }

    /// If `error` says that a notation cannot write one of the free variables in `places`, gives it that place.
    pub fn at_free_variable(&self, error: Error, places: &[(String, Message)]) -> Error {
        let is_meant = |name: &str| {
            error
                .summary()
                .ends_with(&format!("the free variable `{}`", printable(name)))
        };
        match places.iter().find(|(name, _)| is_meant(name)) {
            Some((_, place)) => self.name_in(Error::input(place.clone().saying(error.summary()))),
            None => error,
        }
    }

    /// The folder in which `import` looks for modules: that of the source file, or the current folder if
    /// there is no file.
    pub fn folder(&self) -> &Path {
        self.file
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
    }

    /// Like [`read`](Self::read), for a program that is about to run. If a packed BLC program and its input
    /// both come from standard input, this reads only up to the end of the term, and leaves the rest for the
    /// program.
    pub fn read_to_run(&self, io: Option<IoMode>) -> Result<(Vec<u8>, Language)> {
        let is_piped =
            |path: &Path| files::is_standard_stream(path) || path == Path::new("/dev/stdin");
        if self.language.lang != Some(Language::Blc8)
            || !matches!(io, Some(IoMode::Bytes | IoMode::Bruijn))
            || !self.file.as_deref().is_some_and(is_piped)
        {
            return self.read(Language::Birb);
        }
        let (mut term, mut bytes) = (PackedTerm::default(), Vec::new());
        for byte in std::io::stdin()
            .lock()
            .bytes()
            .take(limits::SOURCE_BYTES + 1)
        {
            let byte = byte.map_err(|cause| self.name_in(Error::io("read it", &cause)))?;
            if term.ends_with(*bytes.push_mut(byte)) {
                break;
            }
        }
        Ok((bytes, Language::Blc8))
    }

    /// A guess at the language, for use as a `fallback`: lambda text for an `-e` text without birds, such as
    /// `42`, and otherwise Birb.
    pub fn likely_language(&self) -> Language {
        match &self.text {
            Some(text) if !has_bird(text) => Language::Lambda,
            _ => Language::Birb,
        }
    }

    /// Like [`likely_language`](Self::likely_language), but BLC for an `-e` text such as `0010`.
    pub fn language_to_decompile(&self) -> Language {
        match &self.text {
            Some(text) if is_blc(text) => Language::Blc,
            _ => self.likely_language(),
        }
    }

    pub fn read(&self, fallback: Language) -> Result<(Vec<u8>, Language)> {
        let bytes = match &self.file {
            Some(path) => read_source(path).map_err(|error| self.name_in(error))?,
            None => self.text.clone().unwrap_or_default().into_bytes(),
        };
        let language = self.language.lang.or_else(|| self.implied_language(&bytes));
        let is_misfit =
            fallback == Language::Birb && self.text.as_deref().is_some_and(is_plain_lambda_text);
        Ok((
            bytes,
            language.unwrap_or(if is_misfit {
                Language::Lambda
            } else {
                fallback
            }),
        ))
    }

    fn implied_language(&self, bytes: &[u8]) -> Option<Language> {
        let Some(path) = &self.file else {
            let text = self.text.as_deref()?;
            return is_lambda_text(text).then(|| debruijn::guess(text).unwrap_or(Language::Lambda));
        };
        // John Tromp's IOCCC entry gives packed programs the ending `.Blc`, with a capital. Such a file
        // counts as packed unless it parses as BLC text.
        let is_packed = path.extension().is_some_and(|ending| ending == "Blc")
            && parse(bytes, Language::Blc).is_err();
        if is_packed {
            Some(Language::Blc8)
        } else {
            Language::from_path(path)
        }
    }

    pub fn parse_bytes(&self, bytes: &[u8], language: Language) -> Result<Source> {
        self.parse_with(bytes, language, ParsePurpose::Run)
    }

    fn parse_with(
        &self,
        bytes: &[u8],
        language: Language,
        purpose: ParsePurpose,
    ) -> Result<Source> {
        let folder = Some(self.folder());
        parse_amid(
            bytes,
            language,
            Surroundings {
                folder,
                purpose,
                ..Surroundings::default()
            },
        )
        .inspect(|source| {
            show_warnings(&source.warnings, with_flag);
            show_warnings(self.ignored_argument(source).as_slice(), with_flag);
        })
        .map_err(|error| self.name_in(error))
    }

    /// A warning for an `-e` text such as `🦢🐧 3`, whose `3` is a comment but looks like an argument. A text
    /// that has a warning already gets no second one.
    fn ignored_argument(&self, source: &Source) -> Option<Message> {
        let is_flock = source.language == Language::Birb && source.warnings.is_empty();
        let text = self.text.as_deref().filter(|_| is_flock)?;
        let (last_bird, _) =
            (text.char_indices()).rfind(|(_, it)| Family::Birb.find(*it).is_some())?;
        let rest = text[last_bird + 4..]
            .trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FE0F}');
        let looks_like_term = match Lexer::new(rest, Spelling::default()).next() {
            (0, Lexeme::Name(name)) => lexer::is_digits(name) || ["true", "false"].contains(&name),
            (0, Lexeme::Symbol('(')) => lexer::has_lambda(rest),
            (0, first) => matches!(
                first,
                Lexeme::Lambda | Lexeme::Literal(_) | Lexeme::Symbol('[' | '<')
            ),
            _ => false,
        };
        looks_like_term.then(|| {
            decode(text.as_bytes()).locate(
                text.len() - rest.len(),
                "read as a comment, like all that is not a bird; to give the birds an argument, use --apply",
            )
        })
    }

    /// Adds the file's name to an error.
    pub fn name_in(&self, error: Error) -> Error {
        match &self.file {
            Some(path) => error.in_file(path),
            None => error,
        }
    }

    pub fn file(path: &Path, language: Option<Language>) -> Self {
        Self {
            file: Some(path.to_owned()),
            text: None,
            language: super::args::LanguageChoice { lang: language },
        }
    }
}

/// Whether `text` is two or more bits that start with 0. Every closed term in BLC starts with 0, so a number such as
/// `10` is not BLC.
pub fn is_blc(text: &str) -> bool {
    let bits = text.trim();
    bits.len() > 1 && bits.starts_with('0') && bits.bytes().all(|byte| b"01".contains(&byte))
}

fn has_bird(text: &str) -> bool {
    text.chars().any(|glyph| Family::Birb.find(glyph).is_some())
}

/// Guesses whether an `-e` text is lambda text and not Birb. It is if it has a lambda or an import, and no
/// bird outside quotes. It also is if it has a literal, such as `"hi"` or `[1, 2]`, and no bird at all.
fn is_lambda_text(text: &str) -> bool {
    let (mut lexer, mut code, mut has_literal) =
        (Lexer::new(text, Spelling::default()), String::new(), false);
    let (imports, mut copied) = (lexer.peek().1 == Lexeme::Name("import"), 0);
    loop {
        match lexer.next() {
            (at, Lexeme::Literal(_)) => {
                code += &text[copied..at];
                (copied, has_literal) = (lexer.offset(), true);
            }
            (_, Lexeme::Symbol('[' | '<')) => has_literal = true,
            (_, Lexeme::Name(name)) => has_literal |= name.starts_with('\''),
            (_, Lexeme::End) => break,
            _ => {}
        }
    }
    code += &text[copied..];
    !has_bird(&code) && (imports || lexer::has_lambda(&code)) || has_literal && !has_bird(text)
}

/// Whether an `-e` text without birds or lambdas is lambda text all the same, as `2 3` and `let id x = x in id` are.
/// It must have a numeral or a definition. A long row of zeros and ones is likelier to be BLC or Jot, unless it is
/// several numbers of which the first starts with 1, as in `10 10`.
fn is_plain_lambda_text(text: &str) -> bool {
    let (mut lexer, mut is_likely) = (Lexer::new(text, Spelling::default()), false);
    let is_bits = text
        .chars()
        .all(|it| it.is_whitespace() || "01".contains(it))
        && text.matches(['0', '1']).count() >= 4
        && (text.trim().starts_with('0') || !text.trim().contains(char::is_whitespace));
    loop {
        match lexer.next().1 {
            Lexeme::Name(name) => is_likely |= lexer::is_digits(name),
            Lexeme::Equals => is_likely = true,
            Lexeme::Let | Lexeme::In | Lexeme::Dot | Lexeme::Symbol('(' | ')' | ';' | '|') => {}
            Lexeme::End => return is_likely && !is_bits,
            _ => return false,
        }
    }
}

fn read_source(path: &Path) -> Result<Vec<u8>> {
    let bytes = files::read(path, limits::SOURCE_BYTES)?;
    if looks_like_bytecode(&bytes) {
        return Err(Error::input(
            "this is compiled bytecode, not source; run it with `birbvm`, or list it with `birb disasm`",
        ));
    }
    Ok(bytes)
}
