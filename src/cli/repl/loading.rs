//! Splits a file for `:load` into entries, for a file that is written like a REPL session and not as one
//! program.

use super::lines::{self, Joiner};
use crate::Language;

pub struct FileEntry {
    pub text: String,
    /// The line number in the file at which `text` starts.
    pub line: usize,
    /// Whether `text` is a group of consecutive definitions in lambda text, perhaps after an import. The
    /// group is parsed as a whole, so a definition may use a later one. Otherwise `text` is a single entry.
    pub is_library: bool,
}

pub fn starts_with_definition(text: &str, language: Language) -> bool {
    let first = text.lines().find(|line| !lines::is_blank(line, language));
    // A first line that starts with `let` does not count, because it may well begin a single `let … in`
    // program.
    first.is_some_and(|line| {
        lines::is_import(line, language)
            || lines::binding(line, language)
                .is_some_and(|binding| line.trim_start().starts_with(binding.name))
    })
}

pub fn pieces(text: &str, language: Language) -> Vec<FileEntry> {
    let mut pieces: Vec<FileEntry> = Vec::new();
    for (text, line) in Joiner::entries_of(text, language) {
        let is_library = language.is_lambda_text()
            && (lines::is_blank(&text, language) || lines::binding(&text, language).is_some());
        match pieces.last_mut() {
            _ if lines::is_import(&text, language) => pieces.push(FileEntry {
                text,
                line,
                is_library: true,
            }),
            Some(row) if row.is_library && is_library => row.text += &format!("\n{text}"),
            _ if lines::is_blank(&text, language) => {}
            _ => pieces.push(FileEntry {
                text,
                line,
                is_library,
            }),
        }
    }
    pieces
}
