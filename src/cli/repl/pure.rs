//! Reading the pure languages at the prompt, where they can use and make definitions.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

use super::definitions::{Definition, Definitions, Realm, substitute};
use super::help::with_command;
use crate::cli::output::{show_warnings, warn};
use crate::error::{Error, Result, printable};
use crate::syntax::lambda::{self, Library, Surroundings};
use crate::syntax::lexer::{is_name_character, leading_name};
use crate::syntax::{Text, parse_text};
use crate::term::{Texts, Token, Unexpanded, associate_left, stagger};
use crate::{Language, Notation, Source, Term, Trace};

fn with_warnings_shown(source: Source) -> Result<Term> {
    show_warnings(&source.warnings, with_command);
    source.into_term()
}

fn check_name(name: &str, language: Language) -> Result<()> {
    let is_one_letter = name.chars().skip(1).all(|c| !c.is_alphabetic());
    Err(Error::usage(match language {
        Language::Ski => "S, K and I have no names for terms; :lang textbook has both",
        Language::Textbook if !is_one_letter => {
            "in a textbook a name is one letter; :lang lambda has longer ones"
        }
        Language::Blc if name.starts_with(['0', '1']) => "in BLC a name cannot start with 0 or 1",
        _ => return Ok(()),
    }))
}

fn knowing(defined: &[String]) -> Surroundings<'_> {
    Surroundings {
        defined,
        ..Surroundings::default()
    }
}

impl Definitions {
    /// As in a `let`, a definition in lambda text is recursive if it mentions its own name.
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
                defined: &self.names(Realm::Pure),
                heading: Some((name, parameters)),
                ..Surroundings::default()
            };
            let term = with_warnings_shown(lambda::parse(value, language, around)?)?;
            let unexpanded = lambda::parse_unexpanded(value, language, around)?;
            (term, Some(Rc::new(unexpanded)))
        } else {
            (self.as_written(value, language, true)?, None)
        };
        let lambdas = parameters.iter().map(|parameter| format!("\\{parameter}."));
        let listed = match unexpanded
            .as_ref()
            .and_then(|typed| typed.definitions.get(name))
        {
            // On one line, a comment would seem to hide the rest.
            Some(typed) if value.as_str().trim().contains('\n') => Trace::lambda_text(typed)?,
            _ => lambdas.collect::<String>() + value.as_str().trim(),
        };
        let definition = self.definition(&term, Some(listed), unexpanded, |free| free != name)?;
        self.add_awaited(vec![(name.to_owned(), definition)])
    }

    /// It awaits those of its undefined names that it `may_await`, and what its defined ones await.
    fn definition(
        &self,
        written: &Term,
        listed: Option<String>,
        unexpanded: Option<Rc<Unexpanded>>,
        may_await: impl Fn(&str) -> bool,
    ) -> Result<Definition> {
        let mut definition = Definition::new(self.substitute(written)?, listed, unexpanded);
        for name in written.texts.iter() {
            match self.find(Realm::Pure, name) {
                Some(used) => definition.awaits.extend(used.awaits.iter().cloned()),
                None => definition
                    .awaits
                    .extend(may_await(name).then(|| name.clone())),
            }
        }
        Ok(definition)
    }

    /// Parses `text`, and puts in the definitions that it names.
    pub fn term(&self, text: &Text, language: Language) -> Result<Term> {
        self.substitute(&self.as_written(text, language, true)?)
    }

    fn as_written(&self, text: &Text, language: Language, warns: bool) -> Result<Term> {
        let source = match language {
            _ if let Some(term) = self.flock_with_names(text.as_str(), language, warns) => {
                return Ok(term);
            }
            _ if language.is_lambda_text() => {
                lambda::parse(text, language, knowing(&self.names(Realm::Pure)))?
            }
            Language::Blc => parse_text(
                &text.with_content(self.bits_for_names(text.as_str())?),
                language,
            )?,
            _ => parse_text(text, language)?,
        };
        if warns {
            show_warnings(&source.warnings, with_command);
        }
        source.into_term()
    }

    /// A trace, in which the definitions that the term needs are still names. `plain` is the
    /// [`term`](Self::term) of `text`.
    pub fn trace(&self, text: &Text, plain: Term, language: Language) -> Result<Trace> {
        let known = self.names(Realm::Pure);
        let mut whole: Unexpanded = match language.is_lambda_text() {
            true => lambda::parse_unexpanded(text, language, knowing(&known))?,
            false => self.as_written(text, language, false)?.into(),
        };
        let own_names: BTreeSet<String> = (whole.definitions.keys())
            .filter(|name| !name.starts_with(char::is_numeric))
            .cloned()
            .collect();
        let mut wanted: Vec<String> = whole.names().cloned().collect();
        while let Some(name) = wanted.pop() {
            let Some(term) = self.get(Realm::Pure, &name) else {
                continue;
            };
            if whole.definitions.contains_key(&name) {
                continue;
            }
            let is_unhidden =
                |typed: &&Unexpanded| !typed.names().any(|used| own_names.contains(used));
            if let Some(typed) = self.as_typed(&name).filter(is_unhidden) {
                wanted.extend(typed.names().cloned());
                for (name, term) in &typed.definitions {
                    let entry = whole.definitions.entry(name.clone());
                    entry.or_insert_with(|| term.clone());
                }
            } else {
                whole.definitions.insert(name, term.clone());
            }
        }
        // A variable that was free when a definition was made must not take a later one's meaning.
        if (plain.texts.iter()).any(|free| whole.definitions.contains_key(free)) {
            whole = plain.into();
        }
        Trace::new(&whole, language)
    }

    /// In BLC, a defined name stands for its bits.
    fn bits_for_names(&self, line: &str) -> Result<String> {
        let pieces = line.split_inclusive(char::is_whitespace).map(|piece| {
            let (bits, name) =
                piece.split_at(piece.len() - piece.trim_start_matches(['0', '1']).len());
            Ok(match self.get(Realm::Pure, name.trim_end()) {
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

    /// In Birb, a defined name counts as one bird.
    fn flock_with_names(&self, line: &str, language: Language, warns: bool) -> Option<Term> {
        if !matches!(language, Language::Birb | Language::Birb0) {
            return None;
        }
        let (mut leaves, mut texts) = (Vec::new(), Texts::default());
        let mut rest = line;
        while !rest.is_empty() {
            let word = Some(leading_name(rest))
                .filter(|name| self.get(Realm::Pure, name).is_some())
                .unwrap_or_else(|| {
                    rest.split(|c| !is_name_character(c))
                        .next()
                        .unwrap_or_default()
                });
            let mut after = rest[word.len()..].chars();
            let glyph = after.next();
            rest = after.as_str();
            if self.get(Realm::Pure, word).is_some() {
                leaves.push(Token::Free(texts.intern(word)));
            } else if !word.is_empty() && warns {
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

    fn substitute(&self, term: &Term) -> Result<Term> {
        substitute(term, |name| self.get(Realm::Pure, name))
    }

    /// Parses a program in a language that has no definitions.
    pub fn program(&self, bytes: &[u8], language: Language) -> Result<Term> {
        self.substitute(&with_warnings_shown(crate::parse(bytes, language)?)?)
    }

    pub fn library(&self, text: &Text, language: Language, folder: &Path) -> Result<Library> {
        let (known, folder) = (self.names(Realm::Pure), Some(folder));
        lambda::parse_library(
            text,
            language,
            Surroundings {
                folder,
                ..knowing(&known)
            },
        )
    }

    /// Defines the names of the [`library`](Self::library) of `text`, and returns its final term.
    pub fn adopt(
        &mut self,
        library: Library,
        text: &Text,
        language: Language,
        folder: &Path,
    ) -> Result<Option<Term>> {
        show_warnings(&library.warnings, with_command);
        let final_term = library
            .final_term
            .map(|term| self.substitute(&term))
            .transpose()?;
        let known = self.names(Realm::Pure);
        let around = Surroundings {
            folder: Some(folder),
            ..knowing(&known)
        };
        let is_own = |name: &String| {
            self.find(Realm::Pure, name)
                .is_some_and(|old| !old.is_imported)
        };
        let unexpanded = (library.has_unique_names && !library.imported.iter().any(is_own))
            .then(|| lambda::parse_unexpanded(text, language, around).map(Rc::new))
            .transpose()?;
        let own: BTreeSet<&str> = library
            .definitions
            .iter()
            .map(|(name, _)| name.as_str())
            .collect();
        let mut new = Vec::new();
        for (name, term) in &library.definitions {
            let typed = (unexpanded.as_ref()).and_then(|typed| typed.definitions.get(name));
            let listed = typed.map(Trace::lambda_text).transpose()?;
            let mut definition =
                self.definition(term, listed, unexpanded.clone(), |free| !own.contains(free))?;
            definition.is_imported = library.imported.contains(name);
            // As in a file, an import replaces nothing of the user's own.
            if !(definition.is_imported && is_own(name)) {
                new.push((name.clone(), definition));
            }
        }
        self.add_awaited(new).map(|()| final_term)
    }
}
