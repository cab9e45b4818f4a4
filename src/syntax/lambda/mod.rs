//! Lambda text: lambdas, application, definitions, imports, recursive `let`, literals and birds.
//!
//! [`modules`] reads each text into one [`draft`]. The [`parser`] finds a text's structure, with the help
//! of the [`layout`]. What each name means is up to [`names`] and [`literals`], and [`hints`] words the advice.

mod draft;
mod hints;
pub mod layout;
mod literals;
mod modules;
mod names;
mod parser;

use std::collections::BTreeSet;

pub use draft::Purpose;
pub use modules::Surroundings;

use super::lexer;
use super::source::Sites;
use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::message::Message;
use crate::term::{Term, Unexpanded};
use parser::Parsed;

/// What a text without a final term runs.
const MAIN: &str = "main";
/// Nodes of all the [`Library::definitions`] together, since each has a copy of those that it uses.
const MAX_LIBRARY_NODES: usize = 16_000_000;

/// A text as a collection of named terms.
pub struct Library {
    /// The last definition of each name around the whole term, and the imported ones that those leave.
    pub definitions: Vec<(String, Term)>,
    /// Those of the names that are imported.
    pub imported: BTreeSet<String>,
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

fn read<'a>(text: &'a Text, language: Language, around: Surroundings<'a>) -> Result<Parsed<'a>> {
    hints::check_not_brackets(text)?;
    modules::read(text, language == Language::Textbook, around)
}

/// `language` is lambda text or its textbook spelling.
pub fn parse(text: &Text, language: Language, around: Surroundings) -> Result<Source> {
    let Parsed {
        mut names,
        final_term,
        final_start,
        final_site,
        ..
    } = read(text, language, around)?;
    let root = match (around.heading, final_term) {
        (Some(_), _) => names.draft.value_of(0),
        (None, Some(term)) => {
            if names.is_unused_line(MAIN) {
                names.warn(final_start, hints::instead_of(MAIN));
            }
            names.around(term)
        }
        (None, None) => {
            let main = names.main(MAIN).ok_or_else(|| lacks_term(text))?;
            names.around(main)
        }
    };
    let main = names
        .headings
        .iter()
        .rposition(|heading| heading.name == MAIN);
    let mut draft = names.draft;
    let sites = match draft.sites.take() {
        Some(list) => {
            let main =
                main.and_then(|nth| draft.tree.mark_of(draft.binders[names.first_number + nth]));
            let whole = final_site.or(main).unwrap_or_default();
            Some(Sites {
                list,
                whole,
                marks: draft.tree.marks_in(root)?,
            })
        }
        None => None,
    };
    let free_places = draft.free_places(&names.uses);
    // The free variables of what is not imported must leave no trace.
    let term = match names.first_number {
        0 if draft.files.is_empty() => draft.tree.into_term(root)?,
        _ => draft.tree.term(root)?,
    };
    Ok(Source {
        warnings: draft.warnings,
        modules: draft.files,
        free_places,
        sites,
        ..Source::pure(language, term)
    })
}

fn lacks_term(text: &Text) -> Error {
    let cause =
        format!("expected a term to reduce after the definitions, or a definition of `{MAIN}`");
    text.error(text.as_str().trim_end().len(), cause)
}

/// The term with its variables' names, where constants and outer definitions are still names. The
/// term of a text that has only definitions, and no `main`, means nothing.
pub fn parse_unexpanded(
    text: &Text,
    language: Language,
    around: Surroundings,
) -> Result<Unexpanded> {
    let around = Surroundings {
        purpose: Purpose::Trace,
        ..around
    };
    let Parsed {
        mut names,
        final_term,
        ..
    } = read(text, language, around)?;
    let root =
        (final_term.or_else(|| names.main(MAIN))).unwrap_or_else(|| names.draft.tree.boolean(true));
    names
        .draft
        .tree
        .into_unexpanded(root, names.draft.macros.unwrap_or_default())
}

pub fn parse_library(text: &Text, language: Language, around: Surroundings) -> Result<Library> {
    let Parsed {
        mut names,
        final_term,
        has_several_term_lines,
        ..
    } = read(text, language, around)?;
    let final_term = final_term.map(|term| names.around(term));
    let final_term = final_term
        .map(|root| names.draft.tree.term(root))
        .transpose()?;
    let (mut visible, own) = (names.given.imported.clone(), names.own());
    let imported = visible
        .keys()
        .filter(|name| !own.contains_key(*name))
        .cloned()
        .collect();
    visible.extend(own);
    let mut visible = Vec::from_iter(visible);
    visible.sort_unstable_by_key(|(_, number)| *number);
    // A module's definition that another of its name hides has primes in a trace.
    let has_unique_names = names.are_unique() && names.draft.files.is_empty();
    let (mut draft, mut definitions, mut nodes) = (names.draft, Vec::new(), 0);
    for (name, number) in visible {
        let value = draft.value_of(number);
        nodes += draft.tree.size(value) as usize;
        if nodes > MAX_LIBRARY_NODES {
            let warning =
                format!("`{name}` and the definitions after it are too large to keep as names");
            draft.warnings.push(warning.into());
            break;
        }
        definitions.push((name, draft.tree.term(value)?));
    }
    Ok(Library {
        definitions,
        imported,
        has_unique_names,
        final_term,
        has_several_term_lines,
        warnings: draft.warnings,
    })
}
