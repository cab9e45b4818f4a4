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
        match &self.file {
            Some(path) => parse_file(path, self.language.lang, fallback),
            None => parse_and_warn(
                self.text.as_deref().unwrap_or_default().as_bytes(),
                self.language.lang.unwrap_or(fallback),
            ),
        }
    }
}

pub fn parse_file(path: &Path, language: Option<Language>, fallback: Language) -> Result<Source> {
    let language = language.or(Language::from_path(path)).unwrap_or(fallback);
    parse_and_warn(&read_source(path)?, language).map_err(|error| error.in_file(path))
}

pub fn read_source(path: &Path) -> Result<Vec<u8>> {
    let bytes = files::read(path, limits::SOURCE_BYTES).map_err(|error| error.in_file(path))?;
    if looks_like_bytecode(&bytes) {
        let message = "this is compiled bytecode, not source; run it with `birbvm`, or list it with `birb disasm`";
        return Err(Error::input(message).in_file(path));
    }
    Ok(bytes)
}

pub fn parse_and_warn(bytes: &[u8], language: Language) -> Result<Source> {
    let source = parse(bytes, language)?;
    for warning in source.warnings() {
        tell(format_args!("warning: {warning}"));
    }
    Ok(source)
}
