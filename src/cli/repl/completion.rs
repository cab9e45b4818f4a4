//! The REPL's hooks into the line editor: Tab completes commands, names and birds, and Enter starts another
//! line if the term is unfinished.

use clap::ValueEnum;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper, highlight::Highlighter, hint::Hinter};

use super::help::COMMANDS;
use super::lines;
use crate::syntax::lambda::layout::TextEnding;
use crate::{Format, Language, Reading, Strategy};

pub struct Completions {
    pub language: Language,
    pub names: Vec<String>,
}

fn values<T: ValueEnum>() -> Vec<String> {
    T::value_variants()
        .iter()
        .filter_map(|value| Some(value.to_possible_value()?.get_name().to_owned()))
        .collect()
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line.starts_with(":load ") {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        let typed = &line[..cursor];
        let word_start = |text: &str| {
            text.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "_-?!".contains(c))
                .len()
        };
        let before_word = &typed[..word_start(
            typed
                .strip_suffix(':')
                .filter(|rest| word_start(rest) < rest.len())
                .unwrap_or(typed),
        )];
        let start = before_word.strip_suffix(':').unwrap_or(before_word).len();
        let word = &typed[start..];

        let words = match &typed[..start] {
            ":lang " => values::<Language>(),
            ":format " => values::<Format>(),
            ":strategy " => values::<Strategy>(),
            ":as " => values::<Reading>(),
            "" if word.starts_with(':') => COMMANDS
                .iter()
                .map(|command| command.0.to_owned())
                .collect(),
            _ => self.names.clone(),
        };
        let words = words.into_iter().map(|word| Pair {
            display: word.clone(),
            replacement: word,
        });
        // A bird has several shortcodes, such as `:kestrel:` and `:K:`. Offer each bird only once, under the
        // first shortcode that starts with the typed word.
        let birds = self
            .language
            .family()
            .members()
            .filter(|_| word.starts_with(':'))
            .filter_map(|bird| {
                let shortcode = bird
                    .shortcodes()
                    .find(|shortcode| shortcode.starts_with(word))?;
                Some(Pair {
                    display: format!("{shortcode} {}", bird.glyph()),
                    replacement: bird.glyph().to_string(),
                })
            });
        Ok((
            start,
            words
                .chain(birds)
                .filter(|pair| pair.display.starts_with(word))
                .collect(),
        ))
    }
}

impl Hinter for Completions {
    type Hint = String;
}

impl Highlighter for Completions {}

impl Validator for Completions {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(
            if let TextEnding::Unfinished | TextEnding::CaseLines =
                lines::state(context.input(), self.language)
            {
                ValidationResult::Incomplete
            } else {
                ValidationResult::Valid(None)
            },
        )
    }
}

impl Helper for Completions {}
