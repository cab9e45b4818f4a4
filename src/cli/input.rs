//! Finding and parsing the source that a command was given.

use std::io::Read;
use std::path::Path;

use super::args::Input;
use super::output::{refuse_to_overwrite, show_warnings, with_flag};
use crate::bytecode::looks_like_bytecode;
use crate::error::{Error, Result};
use crate::syntax::lambda::{ParsePurpose, Surroundings};
use crate::syntax::lexer::{self, Lexeme, Lexer, Spelling};
use crate::syntax::{PackedTerm, debruijn, parse_amid};
use crate::term::Family;
use crate::{IoMode, Language, Source, files, limits, parse};

impl Input {
    /// `fallback` is the language when neither a flag nor the file's ending names one.
    pub fn parse(&self, fallback: Language) -> Result<Source> {
        let (bytes, language) = self.read(fallback)?;
        self.parse_bytes(&bytes, language)
    }

    /// The same for a command that will write to `output`, which must be none of the files that are read.
    pub fn parse_for(&self, output: Option<&Path>, fallback: Language) -> Result<Source> {
        let source = self.parse(fallback)?;
        for file in self.file.iter().chain(&source.modules) {
            output.map_or(Ok(()), |output| refuse_to_overwrite(file, output))?;
        }
        Ok(source)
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

    /// Where its modules are: beside the file, or else in the current folder.
    pub fn folder(&self) -> &Path {
        self.file
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
    }

    /// The same as [`parse`](Self::parse) for a program that may read its input from standard input. A packed one that comes
    /// from there too is read only as far as it goes.
    pub fn parse_to_run(&self, io: Option<IoMode>) -> Result<Source> {
        let is_piped =
            |path: &Path| files::is_standard_stream(path) || path == Path::new("/dev/stdin");
        if self.language.lang != Some(Language::Blc8)
            || io != Some(IoMode::Bytes)
            || !self.file.as_deref().is_some_and(is_piped)
        {
            return self.parse(Language::Birb);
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
        self.parse_bytes(&bytes, Language::Blc8)
    }

    /// The fallback where a text without birds, such as a number, is more likely lambda text.
    pub fn likely_language(&self) -> Language {
        match &self.text {
            Some(text) if !has_bird(text) => Language::Lambda,
            _ => Language::Birb,
        }
    }

    pub fn read(&self, fallback: Language) -> Result<(Vec<u8>, Language)> {
        let bytes = match &self.file {
            Some(path) => read_source(path).map_err(|error| self.name_in(error))?,
            None => self.text.clone().unwrap_or_default().into_bytes(),
        };
        let language = self.language.lang.or_else(|| self.implied_language(&bytes));
        Ok((bytes, language.unwrap_or(fallback)))
    }

    fn implied_language(&self, bytes: &[u8]) -> Option<Language> {
        let Some(path) = &self.file else {
            let text = self.text.as_deref()?;
            return is_lambda_text(text).then(|| debruijn::guess(text).unwrap_or(Language::Lambda));
        };
        // The ending that Tromp's IOCCC entry gives to packed programs.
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
        .inspect(|source| show_warnings(&source.warnings, with_flag))
        .map_err(|error| self.name_in(error))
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

fn has_bird(text: &str) -> bool {
    text.chars().any(|glyph| Family::Birb.find(glyph).is_some())
}

/// Whether it has a lambda, an import or a literal, and no bird but in a text that comes with one of the first two.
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

fn read_source(path: &Path) -> Result<Vec<u8>> {
    let bytes = files::read(path, limits::SOURCE_BYTES)?;
    if looks_like_bytecode(&bytes) {
        return Err(Error::input(
            "this is compiled bytecode, not source; run it with `birbvm`, or list it with `birb disasm`",
        ));
    }
    Ok(bytes)
}
