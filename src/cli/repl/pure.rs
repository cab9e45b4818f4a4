//! Parses REPL entries in the pure languages, where they can use the session's definitions and add new ones.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

use super::definitions::{Definition, Definitions, Realm, Typed};
use super::help::with_command;
use super::linking::LinkedForm;
use crate::cli::output::{show_warnings, warn};
use crate::error::{Error, Result, printable};
use crate::syntax::lambda::{self, Library, Surroundings};
use crate::syntax::lexer::{is_name_character, leading_name};
use crate::syntax::{Text, parse_text};
use crate::term::{Texts, Token, Unexpanded, associate_left, stagger};
use crate::{Language, Notation, Source, Term, Trace, budget};

fn with_warnings_shown(source: Source) -> Result<Term> {
    show_warnings(&source.warnings, with_command);
    source.into_term()
}

fn check_name(name: &str, language: Language) -> Result<()> {
    let is_one_letter = name.chars().skip(1).all(|c| !c.is_alphabetic());
    Err(Error::usage(match language {
        Language::Ski => {
            "the language ski has no names for terms; for names together with S, K and I, type :lang textbook"
        }
        Language::Textbook if !is_one_letter => {
            "in a textbook a name is one letter; :lang lambda has longer ones"
        }
        Language::Blc if name.starts_with(['0', '1']) => "in BLC a name cannot start with 0 or 1",
        _ => return Ok(()),
    }))
}

fn typed(unexpanded: Unexpanded) -> Rc<Typed> {
    unexpanded.definitions.into_iter().collect()
}

impl Definitions {
    fn surroundings<'a>(&'a self, folder: Option<&'a Path>) -> Surroundings<'a> {
        Surroundings {
            defined: Some(self.names(Realm::Pure)),
            constructors: Some(&self.constructors),
            folder,
            ..Surroundings::default()
        }
    }

    /// Adds the definition `name parameters = value`. In lambda text, it is recursive if `value` mentions
    /// `name`.
    pub fn define(
        &mut self,
        name: &str,
        parameters: &[&str],
        value: &Text,
        language: Language,
    ) -> Result<()> {
        check_name(name, language)?;
        let (term, unexpanded) = if language.is_lambda_text() {
            let around = Surroundings {
                heading: Some((name, parameters)),
                ..self.surroundings(None)
            };
            let term = with_warnings_shown(lambda::parse(value, language, around)?)?;
            let unexpanded = lambda::parse_unexpanded(value, language, around)?;
            (term, Some(unexpanded))
        } else {
            (self.as_written(value, language)?, None)
        };
        let lambdas = parameters.iter().map(|parameter| format!("\\{parameter}."));
        let listed = match unexpanded
            .as_ref()
            .and_then(|typed| typed.definitions.get(name))
        {
            // `:defs` joins a definition's lines into one, where a `--` comment would seem to hide the rest.
            // So a definition of several lines is printed from its parsed term, without comments.
            Some(typed) if value.as_str().trim().contains('\n') => Trace::lambda_text(typed)?,
            _ => lambdas.collect::<String>() + value.as_str().trim(),
        };
        let mut definition = Definition::new(Some(name), term);
        (definition.text, definition.typed) = (Some(listed), unexpanded.map(typed));
        let source = || {
            format!(
                "{name} {} = {}",
                parameters.join(" "),
                value.as_str().trim()
            )
        };
        definition.source = language.is_lambda_text().then(source);
        self.add_linked(vec![definition]);
        Ok(())
    }

    /// Parses `text`, and combines it with the definitions that it uses into one term.
    pub fn term(&self, text: &Text, language: Language, form: LinkedForm) -> Result<Term> {
        self.link(self.as_written(text, language)?, form)
    }

    pub fn written_out(&self, name: &str) -> Result<Option<Term>> {
        let definition = self.find(Realm::Pure, name);
        definition
            .map(|definition| self.whole(definition, LinkedForm::WrittenOut))
            .transpose()
    }

    /// Parses `text`. Names of definitions stay free variables, except in BLC, where they are replaced by
    /// their bits.
    fn as_written(&self, text: &Text, language: Language) -> Result<Term> {
        let source = match language {
            _ if let Some(term) = self.flock_with_names(text.as_str(), language) => {
                return Ok(term);
            }
            _ if language.is_lambda_text() => {
                lambda::parse(text, language, self.surroundings(None))?
            }
            Language::Blc => parse_text(
                &text.with_content(self.bits_for_names(text.as_str())?),
                language,
            )?,
            _ => parse_text(text, language)?,
        };
        with_warnings_shown(source)
    }

    /// Parses `text` for `:trace`. The definitions that it uses stay as names, which the trace unfolds when
    /// it needs them.
    pub fn trace(&self, text: &Text, language: Language) -> Result<Trace> {
        let written = self.as_written(text, language)?;
        let mut whole: Unexpanded = match language.is_lambda_text() {
            true => lambda::parse_unexpanded(text, language, self.surroundings(None))?,
            false => written.clone().into(),
        };
        let own_names: BTreeSet<String> = (whole.definitions.keys())
            .filter(|name| !name.starts_with(char::is_numeric))
            .cloned()
            .collect();
        let mut wanted: Vec<String> = whole.names().cloned().collect();
        while let Some(name) = wanted.pop() {
            if whole.definitions.contains_key(&name) {
                continue;
            }
            let is_hidden = |(own, term): &(String, Term)| {
                (term.texts.iter().chain([own])).any(|used| own_names.contains(used))
            };
            if let Some(typed) = self
                .as_typed(&name)
                .filter(|typed| !typed.iter().any(is_hidden))
            {
                for (name, term) in typed {
                    wanted.extend_from_slice(&term.texts);
                    let entry = whole.definitions.entry(name.clone());
                    entry.or_insert_with(|| term.clone());
                }
            } else if let Some(term) = self.written_out(&name)? {
                whole.definitions.insert(name, term);
            }
        }
        // A stored term, such as the last result, may have a free variable whose name was defined only later.
        // The trace would wrongly unfold that variable, so in this case expand all definitions beforehand.
        let linked = self.link(written.clone(), LinkedForm::Shared)?;
        if (linked.texts.iter()).any(|free| whole.definitions.contains_key(free)) {
            whole = self.link(written, LinkedForm::WrittenOut)?.into();
        }
        Trace::new(&whole, language)
    }

    /// Returns the BLC text `line` with each defined name replaced by the bits of its definition.
    fn bits_for_names(&self, line: &str) -> Result<String> {
        let pieces = line.split_inclusive(char::is_whitespace).map(|piece| {
            let (bits, name) =
                piece.split_at(piece.len() - piece.trim_start_matches(['0', '1']).len());
            Ok(match self.written_out(name.trim_end())? {
                Some(term) => format!(
                    "{bits}{}{}",
                    term.to_text(Notation::Blc)?,
                    &name[name.trim_end().len()..]
                ),
                None => piece.to_owned(),
            })
        });
        pieces.collect()
    }

    /// Parses a `line` of Birb in which each defined name counts as one bird, and becomes a free variable.
    /// Returns `None` if `language` is not a dialect of Birb, or if the line has no defined name.
    fn flock_with_names(&self, line: &str, language: Language) -> Option<Term> {
        if !matches!(language, Language::Birb | Language::Birb0) {
            return None;
        }
        let (mut leaves, mut texts) = (Vec::new(), Texts::default());
        let mut rest = line;
        while !rest.is_empty() {
            let word = Some(leading_name(rest))
                .filter(|name| self.id_of(name).is_some())
                .unwrap_or_else(|| {
                    rest.split(|c| !is_name_character(c))
                        .next()
                        .unwrap_or_default()
                });
            let mut after = rest[word.len()..].chars();
            let glyph = after.next();
            rest = after.as_str();
            if self.id_of(word).is_some() {
                leaves.push(Token::Free(texts.intern(word)));
            } else if !word.is_empty() {
                warn(format_args!(
                    "`{}` is not defined, so it is a comment",
                    printable(word)
                ));
            }
            leaves.extend(
                glyph
                    .and_then(|glyph| language.family().find(glyph))
                    .map(Token::Combinator),
            );
        }
        let texts = Some(texts).filter(|names| !names.is_empty())?;
        let tokens = if language == Language::Birb {
            stagger(leaves.into_iter())
        } else {
            associate_left(leaves.into_iter())
        };
        Some(Term::new(tokens, texts))
    }

    /// Parses a file in a language that has no syntax for definitions, such as BLC, and combines it with any
    /// of the session's definitions that it uses.
    pub fn program(&self, bytes: &[u8], language: Language) -> Result<Term> {
        self.link(
            with_warnings_shown(crate::parse(bytes, language)?)?,
            LinkedForm::Shared,
        )
    }

    pub fn library(&self, text: &Text, language: Language, folder: &Path) -> Result<Library> {
        lambda::parse_library(text, language, self.surroundings(Some(folder)))
    }

    /// Adds the definitions of `library`, which [`library`](Self::library) has parsed from `text`, to the
    /// session. Returns the term after the definitions, if there is one.
    pub fn adopt(
        &mut self,
        mut library: Library,
        text: &Text,
        language: Language,
        folder: &Path,
    ) -> Result<Option<Term>> {
        show_warnings(&library.warnings, with_command);
        let final_term = (library.final_term)
            .map(|term| self.link(term, LinkedForm::Shared))
            .transpose()?;
        // As in a file, an imported definition never replaces one that the user wrote. A low-priority
        // definition of the standard library does not replace an imported one either.
        for member in library
            .members
            .iter_mut()
            .filter(|member| member.is_imported)
        {
            let is_own = |name: &mut String| {
                (self.find(Realm::Pure, name))
                    .is_some_and(|old| !old.is_imported || member.is_yielding)
            };
            library.has_unique_names &= member.name.take_if(is_own).is_none();
        }
        let around = self.surroundings(Some(folder));
        let all_typed = (library.has_unique_names)
            .then(|| lambda::parse_unexpanded(text, language, around).map(typed))
            .transpose()?;
        let mut new = Vec::new();
        for member in library.members {
            budget::tick()?;
            let typed = (all_typed.as_ref().zip(member.name.as_ref())).and_then(|(all, name)| {
                Some(&all[all.binary_search_by_key(&name, |(own, _)| own).ok()?].1)
            });
            let mut definition = Definition::new(member.name.as_deref(), member.term);
            definition.text = typed.map(Trace::lambda_text).transpose()?;
            definition.arguments = member.uses.iter().map(|nth| self.next_id + nth).collect();
            (definition.typed, definition.is_imported) = (all_typed.clone(), member.is_imported);
            definition.source = member.source;
            let id = self.next_id + new.len();
            self.constructors
                .extend(member.constructor.map(|it| (id, it)));
            new.push(definition);
        }
        self.add_linked(new);
        Ok(final_term)
    }
}
