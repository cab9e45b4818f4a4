//! Finding and parsing the source that a command was given.

use std::path::Path;

use super::args::Input;
use super::tell;
use crate::bytecode::looks_like_bytecode;
use crate::error::{Error, Result};
use crate::{Language, Source, files, limits, parse};

impl Input {
    /// `fallback` is the language when neither a flag nor the file's ending names one.
    pub fn parse(&self, fallback: Language) -> Result<Source> {
        let (bytes, language) = self.read(fallback)?;
        self.parse_bytes(&bytes, language)
    }

    pub fn read(&self, fallback: Language) -> Result<(Vec<u8>, Language)> {
        let language = self
            .language
            .lang
            .or(self.file.as_deref().and_then(Language::from_path));
        let bytes = match &self.file {
            Some(path) => read_source(path).map_err(|error| self.name_in(error))?,
            None => self.text.clone().unwrap_or_default().into_bytes(),
        };
        Ok((bytes, language.unwrap_or(fallback)))
    }

    pub fn parse_bytes(&self, bytes: &[u8], language: Language) -> Result<Source> {
        parse(bytes, language)
            .inspect(warn)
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

fn read_source(path: &Path) -> Result<Vec<u8>> {
    let bytes = files::read(path, limits::SOURCE_BYTES)?;
    if looks_like_bytecode(&bytes) {
        return Err(Error::input(
            "this is compiled bytecode, not source; run it with `birbvm`, or list it with `birb disasm`",
        ));
    }
    Ok(bytes)
}

pub fn warn(source: &Source) {
    for warning in source.warnings() {
        tell(format_args!("warning: {warning}"));
    }
}
