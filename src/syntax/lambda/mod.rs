//! Lambda text: lambdas, application, definitions, recursive `let`, numerals and birds.
//!
//! The [`parser`] reads the structure, with the help of the [`layout`]. What each name means is up to
//! [`names`], and [`hints`] words the advice.

mod hints;
pub mod layout;
mod names;
mod parser;

use std::collections::HashSet;

use super::lexer::{self, Spelling};
use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::message::Message;
use crate::term::{Combinator, Term, Token, Unexpanded};
use names::{Heading, Names};
use parser::{Parsed, Parser};

/// What a text without a final term runs.
const MAIN: &str = "main";
/// Nodes of all the [`Library::definitions`] together, since each has a copy of those that it uses.
const MAX_LIBRARY_NODES: usize = 16_000_000;

/// What is known about a text from outside it.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// These names stay free variables, and get no warning.
    pub defined: &'a [String],
    /// The name and the parameters of the definition whose value the text is. As in a `let`, it is
    /// recursive if it mentions that name.
    pub heading: Option<(&'a str, &'a [&'a str])>,
}

/// A text as a collection of named terms.
pub struct Library {
    /// The last definition of each name around the whole term.
    pub definitions: Vec<(String, Term)>,
    /// Whether each of those names means one thing throughout the text.
    pub has_unique_names: bool,
    pub final_term: Option<Term>,
    /// Whether the final term may well be meant as several, one on each line.
    pub has_several_term_lines: bool,
    pub warnings: Vec<Message>,
}

pub fn is_variable(name: &str) -> bool {
    lexer::is_name(name) && !lexer::is_digits(name)
}

/// `language` is lambda text or its textbook spelling.
pub fn parse(text: &Text, language: Language, around: Surroundings) -> Result<Source> {
    let mut parsed = read(text, language, around, false)?;
    let root = match (around.heading, parsed.final_term) {
        (Some(_), _) => parsed.names.value_of(0),
        (None, Some(term)) => parsed.names.around(term),
        (None, None) => {
            let main = parsed.names.main(MAIN).ok_or_else(|| lacks_term(text))?;
            parsed.names.around(main)
        }
    };
    let Names {
        tree,
        warnings,
        free_places,
        ..
    } = parsed.names;
    Ok(Source {
        warnings,
        free_places,
        ..Source::pure(language, tree.into_term(root)?)
    })
}

fn lacks_term(text: &Text) -> Error {
    let cause =
        format!("expected a term to reduce after the definitions, or a definition of `{MAIN}`");
    text.error(text.as_str().trim_end().len(), cause)
}

/// The term with its variables' names, where numerals and outer definitions are still names. The
/// term of a text that has only definitions, and no `main`, means nothing.
pub fn parse_unexpanded(
    text: &Text,
    language: Language,
    around: Surroundings,
) -> Result<Unexpanded> {
    let Parsed {
        mut names,
        final_term,
        ..
    } = read(text, language, around, true)?;
    let root = (final_term.or_else(|| names.main(MAIN)))
        .unwrap_or_else(|| names.tree.leaf(Token::Combinator(Combinator::I)));
    names
        .tree
        .into_unexpanded(root, names.macros.unwrap_or_default())
}

pub fn parse_library(text: &Text, language: Language, around: Surroundings) -> Result<Library> {
    let Parsed {
        mut names,
        final_term,
        has_several_term_lines,
    } = read(text, language, around, false)?;
    let final_term = final_term.map(|term| names.around(term));
    let final_term = final_term.map(|root| names.tree.term(root)).transpose()?;
    let mut seen = HashSet::new();
    let mut latest: Vec<(usize, Heading)> = (names.headings.iter().copied().enumerate().rev())
        .filter(|(_, heading)| seen.insert(heading.name))
        .collect();
    let has_unique_names =
        latest.len() == names.headings.len() && !names.defines_what_was_unbound();
    let (mut definitions, mut nodes) = (Vec::new(), 0);
    while let Some((nth, heading)) = latest.pop() {
        let value = names.value_of(nth);
        nodes += names.tree.size(value) as usize;
        if nodes > MAX_LIBRARY_NODES {
            let warning = "this definition and those after it are too large to keep as names";
            names.warnings.push(text.locate(heading.at, warning));
            break;
        }
        definitions.push((heading.name.to_owned(), names.tree.term(value)?));
    }
    Ok(Library {
        definitions,
        has_unique_names,
        final_term,
        has_several_term_lines,
        warnings: names.warnings,
    })
}

fn read<'a>(
    text: &'a Text,
    language: Language,
    around: Surroundings<'a>,
    keeps_names: bool,
) -> Result<Parsed<'a>> {
    let has_short_names = language == Language::Textbook;
    let is_latex = lexer::is_latex(text.as_str());
    let attempt = |has_mathematical_lambdas: bool| {
        let spelling = Spelling {
            has_short_names,
            has_mathematical_lambdas,
            is_latex,
        };
        let pass = |foreseen: &[Heading<'a>]| {
            let names = Names::new(text, has_short_names, around.defined, keeps_names, foreseen);
            Parser::new(text, spelling, names).read(around.heading)
        };
        // Only the end of the text shows whether a name is defined further down.
        let first = pass(&[])?;
        match first.names.lines_to_foresee() {
            Some(lines) => pass(&lines),
            None => Ok(first),
        }
    };
    // They are letters too, so in lambda text they are lambdas only where nothing else makes sense.
    match attempt(has_short_names) {
        Err(_) if text.as_str().contains(lexer::MATHEMATICAL_LAMBDAS) => attempt(true),
        result => result,
    }
}
