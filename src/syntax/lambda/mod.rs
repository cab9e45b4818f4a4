//! The parser for lambda text, which has lambdas, application, definitions, imports, recursive `let`,
//! literals and birds. It turns a program into one pure term, in which each definition is an applied lambda:
//!
//! ```text
//! twice f x = f (f x)      becomes      (\twice.twice g) (\f x.f (f x))
//! twice g
//! ```
//!
//! A definition at the top level, such as `twice`, is called an *outer* definition. The term after the
//! definitions, here `twice g`, is the *final term*.
//!
//! [`modules`] parses the main text and each imported module into one shared [`draft`]. [`parser`] finds the
//! structure of one text, with help from [`layout`]. [`names`] resolves names, [`literals`] builds the terms
//! for literals, and [`hints`] has the warnings.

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

/// The name of the definition that is run if the text has no term after its definitions.
const MAIN: &str = "main";

/// A text parsed into separate definitions, and not into one term, so that the REPL can store each
/// definition.
pub struct Library {
    /// The top-level definitions of the text and of the modules that it imports.
    pub members: Vec<Member>,
    /// Whether each name of a top-level definition means that definition everywhere in the text. It is false
    /// if, for example, a name is defined twice.
    pub has_unique_names: bool,
    pub final_term: Option<Term>,
    /// Whether the term after the definitions has several unindented lines, which may be meant as separate
    /// terms.
    pub has_several_term_lines: bool,
    pub warnings: Vec<Message>,
}

/// One top-level definition of a [`Library`].
pub struct Member {
    /// The definition's name, or `None` if it is private to a module or hidden by another definition of that
    /// name.
    pub name: Option<String>,
    pub is_imported: bool,
    /// Whether this is one of the standard library's low-priority definitions, which never hide another
    /// definition of the same name.
    pub is_yielding: bool,
    /// The indices in `Library::members` of the definitions that this one mentions.
    pub uses: Vec<usize>,
    /// The definition's value, wrapped in one lambda for each entry of `uses`. For `f = g h` it is
    /// `\g h.g h`.
    pub term: Term,
}

pub fn is_variable(name: &str) -> bool {
    lexer::is_name(name) && !lexer::is_digits(name)
}

fn read<'a>(text: &'a Text, language: Language, around: Surroundings<'a>) -> Result<Parsed<'a>> {
    hints::check_not_brackets(text)?;
    modules::read(text, language == Language::Textbook, around)
}

/// Parses a program into one term. `language` must be `Lambda` or `Textbook`.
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
                main.and_then(|nth| draft.tree.site_of(draft.binders[names.first_number + nth]));
            let whole = final_site.or(main).unwrap_or_default();
            Some(Sites {
                list,
                whole,
                marks: draft.tree.sites_in(root)?,
            })
        }
        None => None,
    };
    let free_places = draft.free_places(&names.uses);
    // With imports, the tree may have names of free variables from definitions that the program does not use.
    // `Tree::term` leaves those names out of the term, and `into_term` would keep them.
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

/// Parses a program for a trace. Variables keep their names, and constants and top-level definitions stay as
/// names, with their values listed separately. If the text has no final term and no `main`, the result's
/// `term` is a dummy, and only its `definitions` are of use.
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
    // A trace renames a hidden definition from a module, as `f` to `f'`. So once a module file is imported, a
    // definition's own name may not be its name in a trace.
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
