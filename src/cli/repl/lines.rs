//! What a typed line is: a command, a definition, a comparison or a term, and whether it is whole.

use crate::Language;
use crate::syntax::{Spelling, is_name_character, is_unfinished};

/// A line `name parameters = value`.
pub struct Binding<'a> {
    pub name: &'a str,
    pub parameters: Vec<&'a str>,
    /// The line with everything but the value blanked out, so that columns stay as they are.
    pub value: String,
}

fn blanked(text: &str) -> String {
    text.chars()
        .map(|symbol| if symbol == '\n' { symbol } else { ' ' })
        .collect()
}

pub fn binding(line: &str, language: Language) -> Option<Binding<'_>> {
    let (left, value) = line
        .split_once('=')
        .filter(|(_, value)| !value.starts_with(['=', '>']))?;
    let words: Vec<&str> = left
        .strip_suffix(':')
        .unwrap_or(left)
        .split_whitespace()
        .collect();
    let (&name, parameters) = words.split_first()?;
    let is_name =
        |word: &&str| word.chars().all(is_name_character) && !["let", "in"].contains(word);
    let is_binding = words.iter().all(is_name)
        && !name.chars().all(|c| c.is_ascii_digit())
        && (parameters.is_empty() || language.is_lambda_text());
    // A binding copied out of a `let` still has its semicolon.
    let value = value
        .trim_end()
        .strip_suffix(';')
        .filter(|_| language.is_pure())
        .unwrap_or(value);
    is_binding.then(|| Binding {
        name,
        parameters: parameters.to_vec(),
        value: blanked(left) + " " + value,
    })
}

/// The two sides of `left == right`, each in its own columns.
pub fn comparison(line: &str) -> Option<[String; 2]> {
    let (left, right) = line.split_once("==")?;
    let is_comment = ["--", "//", "#"].iter().any(|mark| {
        left.rsplit('\n')
            .next()
            .is_some_and(|last| last.contains(mark))
    });
    (!is_comment).then(|| [left.to_owned(), blanked(left) + "  " + right])
}

/// The command that a line starts with, and the rest of the line.
pub fn command(line: &str) -> Option<(&str, &str)> {
    let (word, argument) = line
        .trim()
        .split_once(char::is_whitespace)
        .unwrap_or((line.trim(), ""));
    // A word between colons is a bird.
    (word
        .strip_prefix(':')
        .is_some_and(|name| !name.contains(':')))
    .then(|| (word, argument.trim()))
}

pub fn is_blank(line: &str, language: Language) -> bool {
    let marks: &[&str] = match language {
        _ if language.is_lambda_text() => &["--", "//", "#"],
        _ if language.is_pure() => &["--"],
        _ => &[],
    };
    line.lines()
        .map(str::trim)
        .all(|line| line.is_empty() || marks.iter().any(|mark| line.starts_with(mark)))
}

/// Whether the text goes on in the next line. An empty line always ends it.
pub fn goes_on(text: &str, language: Language) -> bool {
    let has_brackets =
        language.is_pure() && !matches!(language, Language::Birb | Language::Birb0 | Language::Blc);
    let is_other_command =
        command(text).is_some_and(|(word, _)| matches!(word, ":load" | ":lang" | ":format"));
    let spelling = Spelling {
        has_short_names: language == Language::Textbook,
        has_mathematical_lambdas: true,
    };
    let ends_in_empty_line = text
        .rsplit_once('\n')
        .is_some_and(|(_, last)| last.trim().is_empty());
    has_brackets && !is_other_command && !ends_in_empty_line && is_unfinished(text, spelling)
}

/// Joins the lines of a pipe or a file into entries, each with the number of its first line.
#[derive(Default)]
pub struct Joiner {
    /// The lines of an entry that is not whole yet.
    waiting: Vec<(String, usize)>,
}

impl Joiner {
    fn joined(&self) -> String {
        self.waiting
            .iter()
            .map(|(line, _)| line.as_str())
            .collect::<Vec<&str>>()
            .join("\n")
    }

    /// Takes a line, and returns the entries that it completes.
    pub fn add(&mut self, line: &str, number: usize, language: Language) -> Vec<(String, usize)> {
        let is_in_let = self.waiting.iter().any(|(line, _)| {
            line.split(|c| !is_name_character(c))
                .any(|word| word == "let")
        });
        let starts_entry =
            command(line).is_some() || !is_in_let && binding(line, language).is_some();
        let mut entries = if starts_entry {
            self.give_up()
        } else {
            Vec::new()
        };
        self.waiting.push((line.to_owned(), number));
        let text = self.joined();
        if !goes_on(&text, language) {
            entries.push((text, self.waiting[0].1));
            self.waiting.clear();
        }
        entries
    }

    pub fn entries_of(text: &str, language: Language) -> Vec<(String, usize)> {
        // In a file, an indented line goes on with the one before it, past any blank ones.
        let mut lines: Vec<(String, usize)> = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            let is_continuation = language.is_lambda_text()
                && line.starts_with([' ', '\t'])
                && !is_blank(line, language)
                && binding(line, language).is_none();
            let earlier = || {
                lines
                    .iter()
                    .rposition(|(line, _)| !is_blank(line, language))
            };
            match is_continuation.then(earlier).flatten() {
                Some(earlier) => {
                    let between = lines.split_off(earlier + 1);
                    for line in between.iter().map(|(line, _)| line.as_str()).chain([line]) {
                        lines[earlier].0 += &format!("\n{line}");
                    }
                }
                None => lines.push((line.to_owned(), number)),
            }
        }
        let mut joiner = Self::default();
        let mut entries: Vec<(String, usize)> = lines
            .iter()
            .flat_map(|(line, number)| joiner.add(line, *number, language))
            .collect();
        entries.extend(joiner.give_up());
        entries
    }

    /// An entry that never became whole was a mistake, so its lines count one by one.
    pub fn give_up(&mut self) -> Vec<(String, usize)> {
        std::mem::take(&mut self.waiting)
    }
}
