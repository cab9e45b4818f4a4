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
//! for literals, and [`hints`] has the warnings. [`patterns`] and [`data`] add `data`, `case` and tuples as
//! parameters, and [`annotated`] is what the checker gets.

mod annotated;
mod data;
mod draft;
mod hints;
pub mod layout;
mod literals;
mod modules;
mod names;
mod parser;
mod patterns;
mod profiled;

use std::collections::HashMap;

pub use annotated::{Annotated, Written};
pub use data::{Constructor, DataType};
pub use draft::ParsePurpose;
pub use modules::{BUNDLED, Surroundings};
pub use names::Exports;

use super::lexer;
use super::source::Sites;
use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::message::Message;
use crate::term::{Term, TreeId, Unexpanded};
use draft::Draft;
use names::NameResolver;
use parser::Parsed;

/// The names of the definition that is run if the text has no term after its definitions. The first that is
/// defined counts.
const MAIN_NAMES: [&str; 2] = ["main", "Main"];
const MAIN: &str = MAIN_NAMES[0];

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
    pub constructor: Option<Constructor>,
    /// The definition as it is written, or `None` for a definition of the standard library.
    pub source: Option<String>,
}

/// A line `left == right`, each side as a whole term.
pub struct Test {
    /// A message with no text, which only records the position of the line.
    pub place: Message,
    pub sides: [Term; 2],
}

fn main_term(names: &mut NameResolver) -> Option<TreeId> {
    MAIN_NAMES.iter().find_map(|name| names.main(name))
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
    names.draft.prepare_profile(
        final_site
            .filter(|_| final_term.is_some())
            .map(|site| (site, &names.uses[..])),
    );
    let root = match (around.heading, final_term) {
        (Some(_), _) => names.draft.value_of(0),
        (None, Some(term)) => {
            if names.is_unused_line(MAIN) {
                names.warn(final_start, hints::instead_of(MAIN));
            }
            names.around(term)
        }
        (None, None) => {
            let main = main_term(&mut names).ok_or_else(|| lacks_term(text))?;
            names.around(main)
        }
    };
    let main = (MAIN_NAMES.iter()).find_map(|name| {
        names
            .headings
            .iter()
            .rposition(|heading| heading.name == *name)
    });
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
    let mut cause =
        format!("expected a term to reduce after the definitions, or a definition of `{MAIN}`");
    if text.as_str().contains("==") {
        cause += "; a line with `==` is a test, which `birb test` runs";
    }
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
    let root = (final_term.or_else(|| main_term(&mut names)))
        .unwrap_or_else(|| names.draft.tree.boolean(true));
    names
        .draft
        .tree
        .into_unexpanded(root, names.draft.macros.unwrap_or_default())
}

/// Parses a program for the checker.
pub fn parse_annotated(text: &Text, language: Language, around: Surroundings) -> Result<Annotated> {
    let around = Surroundings {
        purpose: ParsePurpose::Check,
        ..around
    };
    let Parsed {
        mut names,
        final_term,
        tests,
        ..
    } = read(text, language, around)?;
    let program = final_term.or_else(|| main_term(&mut names));
    let draft = names.draft;
    let mut annotations = draft.annotations.unwrap_or_default();
    annotations.end_file(text, None);
    Ok(Annotated {
        tree: draft.tree,
        bindings: draft.bindings,
        constructors: draft.constructors,
        bundled: draft.bundled,
        annotations,
        program,
        tests: (tests.iter().flat_map(|test| &test.sides).map(|side| side.0)).collect(),
        warnings: draft.warnings,
        has_undefined_name: draft.has_undefined_name,
    })
}

/// Parses the tests of a text. Returns the warnings, and the tests, each of which is built only when the
/// iterator comes to it.
pub fn parse_tests<'a>(
    text: &'a Text,
    language: Language,
    around: Surroundings<'a>,
) -> Result<(Vec<Message>, impl Iterator<Item = Result<Test>> + 'a)> {
    let around = Surroundings {
        purpose: ParsePurpose::Test,
        ..around
    };
    let Parsed { names, tests, .. } = read(text, language, around)?;
    let Draft {
        mut tree,
        bindings,
        warnings,
        ..
    } = names.draft;
    // Lines are counted from the previous test on, so that all the tests take linear time.
    let (mut counted, mut line) = (0, text.first_line);
    let tests = tests.into_iter().map(move |test| {
        let [left, right] = test.sides.map(|(term, uses)| {
            let whole = tree.within(&bindings, 0..0, &uses, term);
            tree.term(whole)
        });
        let line_start = text.as_str()[..test.at]
            .rfind('\n')
            .map_or(0, |end| end + 1);
        line += text.as_str()[counted..line_start].matches('\n').count();
        counted = line_start;
        let place =
            Text::on_line(&text.as_str()[line_start..], line).locate(test.at - line_start, "");
        Ok(Test {
            place,
            sides: [left?, right?],
        })
    });
    Ok((warnings, tests))
}

pub fn parse_library(text: &Text, language: Language, around: Surroundings) -> Result<Library> {
    let around = Surroundings {
        purpose: ParsePurpose::Library,
        ..around
    };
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
    let sources = draft.sources.unwrap_or_default();
    for (number, (binding, source)) in draft.bindings.into_iter().zip(sources).enumerate() {
        let enclose = |body: TreeId, used: &usize| draft.tree.lam(draft.binders[*used], body);
        let closed = binding.uses.iter().rev().fold(binding.value, enclose);
        members.push(Member {
            name: name_of.remove(&number),
            is_imported: number < names.first_number,
            is_yielding: draft.yielding.contains(&number),
            term: draft.tree.term(closed)?,
            uses: binding.uses,
            constructor: draft.constructors.remove(&number),
            source: (!draft.bundled.contains(&number)).then_some(source),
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
