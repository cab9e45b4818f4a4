//! Classifies the REPL's input as commands, definitions, comparisons and terms, and joins lines into
//! *entries*. An entry is one complete input, which takes several lines if, for example, a bracket is still
//! open.

use crate::Language;
use crate::syntax::lambda::layout::{self, Balance, TextEnding};
use crate::syntax::lexer::{self, Lexeme, Lexer, Spelling, is_name_character};

/// A line `name parameters = value`, which in lambda text may start with `let`.
pub struct DefinitionLine<'a> {
    pub name: &'a str,
    pub parameters: Vec<&'a str>,
    /// The line with everything before the value replaced by spaces, so that errors report the right column.
    pub value: String,
}

fn blanked(text: &str) -> String {
    text.chars()
        .map(|symbol| if symbol == '\n' { symbol } else { ' ' })
        .collect()
}

pub fn binding(line: &str, language: Language) -> Option<DefinitionLine<'_>> {
    let (left, value) = line
        .split_once('=')
        .filter(|(_, value)| !value.starts_with(['=', '>']))?;
    let words: Vec<&str> = left
        .strip_suffix(':')
        .unwrap_or(left)
        .split_whitespace()
        .collect();
    let is_let_line =
        || ending(line.trim_end().trim_end_matches(';'), language) == TextEnding::LetLine;
    let (&name, parameters) = match &words[..] {
        ["let", rest @ ..] if language.is_lambda_text() && is_let_line() => rest,
        all => all,
    }
    .split_first()?;
    let is_outside_literal =
        || lexemes(line).any(|(at, lexeme)| lexeme == Lexeme::Equals && at <= left.len());
    let is_binding = lexer::is_name(name)
        && is_outside_literal()
        && (parameters
            .iter()
            .flat_map(|word| word.split(['<', '>', ','])))
        .all(|word| word.is_empty() || lexer::is_name(word))
        && (language.is_lambda_text() || parameters.is_empty() && !lexer::is_digits(name));
    // Drop a final `;`, so that a binding pasted from `let a = 1; b = 2 in …` is accepted.
    let value = value
        .trim_end()
        .strip_suffix(';')
        .filter(|_| language.is_pure())
        .unwrap_or(value);
    is_binding.then(|| DefinitionLine {
        name,
        parameters: parameters.to_vec(),
        value: blanked(left) + " " + value,
    })
}

/// Splits `left == right` into its two sides. The right side is padded with spaces in front, so that errors
/// report the right column.
pub fn comparison(line: &str) -> Option<[String; 2]> {
    let is_it =
        |(at, lexeme): &(usize, Lexeme)| *lexeme == Lexeme::Equals && line[*at..].starts_with("==");
    let (at, _) = lexemes(line).find(is_it)?;
    Some([
        line[..at].to_owned(),
        blanked(&line[..at + 2]) + &line[at + 2..],
    ])
}

fn lexemes(text: &str) -> impl Iterator<Item = (usize, Lexeme<'_>)> {
    lexemes_in(text, Spelling::default())
}

pub fn lexemes_in(text: &str, spelling: Spelling) -> impl Iterator<Item = (usize, Lexeme<'_>)> {
    let mut lexer = Lexer::new(text, spelling);
    std::iter::from_fn(move || Some(lexer.next()).filter(|(_, lexeme)| *lexeme != Lexeme::End))
}

/// Returns `entry` with each shortcode such as `:owl:` replaced by its bird, except inside the string
/// literals of lambda text.
pub fn with_birds(entry: &str, language: Language) -> String {
    let replaced = |part: &str| {
        let birds = language.family().members().filter(|_| language.is_pure());
        let shortcodes =
            birds.flat_map(|bird| bird.shortcodes().map(move |shortcode| (shortcode, bird)));
        shortcodes.fold(part.to_owned(), |part, (shortcode, bird)| {
            part.replace(&shortcode, &bird.glyph().to_string())
        })
    };
    let (mut whole, mut copied) = (String::new(), 0);
    for (at, lexeme) in lexemes(entry).filter(|_| language.is_lambda_text()) {
        if let Lexeme::Literal(written) = lexeme {
            whole += &(replaced(&entry[copied..at]) + written);
            copied = at + written.len();
        }
    }
    whole + &replaced(&entry[copied..])
}

pub fn is_import(entry: &str, language: Language) -> bool {
    language == Language::Lambda
        && layout::take_import(entry, &mut Lexer::new(entry, Spelling::default())).is_some()
}

/// Whether `entry` is a `data` line or a definition with a tuple as a parameter. These are read like a file.
pub fn needs_whole_parser(entry: &str, language: Language) -> bool {
    let has_tuple = |line: &DefinitionLine| {
        line.parameters
            .iter()
            .any(|word| word.contains(['<', '>', ',']))
    };
    language.is_lambda_text()
        && binding(entry, language).is_some_and(|line| line.name == "data" || has_tuple(&line))
}

/// If `line` is a command, such as `:load a.lam`, returns the command and its argument.
pub fn command(line: &str) -> Option<(&str, &str)> {
    let (word, argument) = line
        .trim()
        .split_once(char::is_whitespace)
        .unwrap_or((line.trim(), ""));
    // A word with a second colon, such as `:owl:`, is a bird's shortcode and not a command.
    (word
        .strip_prefix(':')
        .is_some_and(|name| !name.contains(':')))
    .then(|| (word, argument.trim()))
}

pub fn is_blank(line: &str, language: Language) -> bool {
    if language.is_lambda_text() {
        return lexemes(line).next().is_none();
    }
    (line.lines().map(str::trim))
        .all(|line| line.is_empty() || language.is_pure() && line.starts_with("--"))
}

fn spelling(text: &str, language: Language) -> Spelling {
    Spelling {
        has_short_names: language == Language::Textbook,
        has_mathematical_lambdas: true,
        is_latex: lexer::is_latex(text),
        ..Spelling::default()
    }
}

fn ending(text: &str, language: Language) -> TextEnding {
    let mut balance = Balance::default();
    balance.add(text, spelling(text, language));
    balance.ending()
}

/// Whether an entry may continue on another line if it is unfinished. `first` is the start of the entry, and
/// `last` is its latest line if it has more than one. An empty line always ends an entry.
fn may_go_on(first: &str, last: Option<&str>, language: Language) -> bool {
    let has_brackets =
        language.is_pure() && !matches!(language, Language::Birb | Language::Birb0 | Language::Blc);
    let is_other_command =
        command(first).is_some_and(|(word, _)| matches!(word, ":load" | ":lang" | ":format"));
    has_brackets && !is_other_command && last.is_none_or(|last| !last.trim().is_empty())
}

/// Whether the entry `text` is complete, or the REPL should read another line for it.
pub fn state(text: &str, language: Language) -> TextEnding {
    if may_go_on(text, text.rsplit_once('\n').map(|(_, last)| last), language) {
        ending(text, language)
    } else {
        TextEnding::Whole
    }
}

pub fn starts_with_in(line: &str) -> bool {
    lexer::leading_name(line.trim_start()) == "in"
}

/// Joins the lines of a pipe or a file into entries, which are complete inputs for the REPL. Each entry is
/// returned with the number of its first line.
#[derive(Default)]
pub struct Joiner {
    /// The lines of the unfinished entry, each with its line number.
    waiting: Vec<(String, usize)>,
    /// What is still open in the `waiting` lines. It is updated line by line, so that no line is lexed again.
    balance: Balance,
    /// Whether the `waiting` lines contain the word `let`.
    has_let: bool,
}

impl Joiner {
    fn joined(&self) -> String {
        self.waiting
            .iter()
            .map(|(line, _)| line.as_str())
            .collect::<Vec<&str>>()
            .join("\n")
    }

    /// Adds `line`, whose line number is `number`, and returns the entries that are complete as a result.
    pub fn add(&mut self, line: &str, number: usize, language: Language) -> Vec<(String, usize)> {
        let (is_in_let, is_in_comment) = (self.has_let, self.balance.is_in_comment());
        let starts_entry =
            command(line).is_some() || !is_in_let && binding(line, language).is_some();
        // `let x = 1` may be a whole definition, or may be continued by `in …`. Only the next line shows
        // which.
        let ends_let_line = is_in_let
            && !line.starts_with([' ', '\t', ';'])
            && !is_blank(line, language)
            && ending(line, language) != TextEnding::OverClosed
            && !starts_with_in(line);
        let ends_case_lines = self.balance.ending() == TextEnding::CaseLines
            && !line.starts_with([' ', '\t', '|'])
            && !is_blank(line, language);
        let mut entries = if !is_in_comment
            && (starts_entry
                || ends_case_lines
                || ends_let_line && self.balance.ending() == TextEnding::LetLine)
        {
            self.give_up()
        } else {
            Vec::new()
        };
        self.waiting.push((line.to_owned(), number));
        self.balance.add(line, spelling(line, language));
        self.has_let |= line
            .split(|c| !is_name_character(c))
            .any(|word| word == "let");
        let last = (self.waiting.len() > 1 && !is_in_comment).then_some(line);
        if !may_go_on(&self.waiting[0].0, last, language)
            || matches!(
                self.balance.ending(),
                TextEnding::Whole | TextEnding::OverClosed
            )
        {
            entries.push((self.joined(), self.waiting[0].1));
            *self = Self::default();
        }
        entries
    }

    pub fn entries_of(text: &str, language: Language) -> Vec<(String, usize)> {
        // In a file, an indented line continues the last line before it that is not blank.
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

    /// Returns the waiting lines as entries, when no further line can complete them. A `let` definition
    /// without `in` is one entry, and so is a `case` with its lines. Any other unfinished entry is a mistake, so
    /// each of its lines becomes a separate entry.
    pub fn give_up(&mut self) -> Vec<(String, usize)> {
        if let TextEnding::LetLine | TextEnding::CaseLines = self.balance.ending() {
            self.waiting = vec![(self.joined(), self.waiting[0].1)];
        }
        std::mem::take(self).waiting
    }
}
