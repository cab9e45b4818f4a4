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

use std::collections::HashMap;

pub use draft::ParsePurpose;
pub use modules::Surroundings;
pub use names::Exports;

use super::lexer;
use super::source::Sites;
use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::message::Message;
use crate::term::{Term, TreeId, Unexpanded};
use parser::Parsed;

/// What a text without a final term runs.
const MAIN: &str = "main";

/// A text as a collection of named terms.
pub struct Library {
    /// The definitions around the whole term, with those of its modules.
    pub members: Vec<Member>,
    /// Whether each of their names means one thing throughout the text.
    pub has_unique_names: bool,
    pub final_term: Option<Term>,
    /// Whether the final term may well be meant as several, one on each line.
    pub has_several_term_lines: bool,
    pub warnings: Vec<Message>,
}

pub struct Member {
    /// `None` if it is private to a module, or if a later definition has taken its name.
    pub name: Option<String>,
    pub is_imported: bool,
    /// Whether it is of the standard library, and loses to any other definition of its name.
    pub is_yielding: bool,
    /// The positions of the members that it mentions.
    pub uses: Vec<usize>,
    /// Its value, inside a lambda for each of its `uses`.
    pub term: Term,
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
        purpose: ParsePurpose::Trace,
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
    let imported =
        (names.draft.offers.keys()).filter_map(|name| Some((name.clone(), names.imported(name)?)));
    let mut visible: Exports = imported.collect();
    visible.extend(names.own());
    let mut name_of: HashMap<usize, String> = (visible.into_iter())
        .map(|(name, number)| (number, name))
        .collect();
    // A module's definition that another of its name hides has primes in a trace.
    let has_unique_names = names.are_unique() && names.draft.files.is_empty();
    let (mut draft, mut members) = (names.draft, Vec::new());
    for (number, binding) in draft.bindings.into_iter().enumerate() {
        let enclose = |body: TreeId, used: &usize| draft.tree.lam(draft.binders[*used], body);
        let closed = binding.uses.iter().rev().fold(binding.value, enclose);
        members.push(Member {
            name: name_of.remove(&number),
            is_imported: number < names.first_number,
            is_yielding: draft.yielding.contains(&number),
            term: draft.tree.term(closed)?,
            uses: binding.uses,
        });
    }
    Ok(Library {
        members,
        has_unique_names,
        final_term,
        has_several_term_lines,
        warnings: draft.warnings,
    })
}
