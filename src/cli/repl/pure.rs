//! Reading the pure languages at the prompt, where they can use and make definitions.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::definitions::{Definition, Definitions, Realm};
use super::help::with_command;
use crate::cli::output::{show_warnings, warn};
use crate::error::{Error, Result, printable};
use crate::syntax::lambda::{self, Surroundings};
use crate::syntax::{Text, birb, decode, is_name_character, parse_text};
use crate::term::{Texts, Token, Unexpanded, subterm_ends};
use crate::{Language, Notation, Source, Term, Trace, limits};

/// Each imported definition holds a copy of those before it, so their number is bounded.
const MAX_IMPORTS: usize = 500;

fn with_warnings_shown(source: Source) -> Result<Term> {
    show_warnings(&source, with_command);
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
        heading: None,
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
            };
            let term = with_warnings_shown(lambda::parse(value, language, around)?)?;
            let unexpanded = lambda::parse_unexpanded(value, language, around)?;
            (self.substitute(&term)?, Some(Rc::new(unexpanded)))
        } else {
            (self.term(value, language)?, None)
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
        let definition = Definition::new(term, Some(listed), unexpanded);
        self.add(Realm::Pure, [(name.to_owned(), definition)]);
        Ok(())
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
            show_warnings(&source, with_command);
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
        for piece in line.split_inclusive(|c| !is_name_character(c)) {
            let word = piece.trim_end_matches(|c| !is_name_character(c));
            if self.get(Realm::Pure, word).is_some() {
                leaves.push(Token::Free(texts.intern(word)));
            } else if !word.is_empty() && warns {
                warn(format_args!(
                    "`{}` is not defined, so it is a comment",
                    printable(word)
                ));
            }
            leaves.extend(
                piece
                    .chars()
                    .next_back()
                    .and_then(|glyph| language.family().find(glyph))
                    .map(Token::Combinator),
            );
        }
        let texts = Some(texts).filter(|names| !names.is_empty())?;
        let tokens = if language == Language::Birb {
            birb::stagger(leaves.into_iter())
        } else {
            birb::associate_left(leaves.into_iter())
        };
        Some(Term::new(tokens, texts))
    }

    fn substitute(&self, term: &Term) -> Result<Term> {
        let (mut tokens, mut texts) = (Vec::new(), Texts::default());
        for token in term.tokens.iter() {
            let definition = if let Token::Free(name) = token {
                self.get(Realm::Pure, &term.texts[*name as usize])
            } else {
                None
            };
            let (part, names) = definition
                .map_or((std::slice::from_ref(token), &term.texts), |term| {
                    (&term.tokens[..], &term.texts)
                });
            limits::check_term_size(tokens.len() + part.len())?;
            tokens.extend(part.iter().map(|token| texts.adopt(*token, names)));
        }
        Ok(Term::new(tokens, texts))
    }

    /// Parses a program, and defines the names that a `let` around the whole of it binds.
    pub fn load(&mut self, bytes: &[u8], language: Language) -> Result<Term> {
        if !language.is_lambda_text() {
            return self.substitute(&with_warnings_shown(crate::parse(bytes, language)?)?);
        }
        let (text, known) = (decode(bytes), self.names(Realm::Pure));
        let mut source = lambda::parse(&text, language, knowing(&known))?;
        let names = std::mem::take(&mut source.outer_names);
        let term = self.substitute(&with_warnings_shown(source)?)?;
        if names.is_empty() {
            return Ok(term);
        }
        let are_unique = names.iter().collect::<BTreeSet<&String>>().len() == names.len();
        let unexpanded = are_unique
            .then(|| lambda::parse_unexpanded(&text, language, knowing(&known)).map(Rc::new))
            .transpose()?;
        let (ends, mut imported) = (subterm_ends(&term.tokens), Vec::new());
        for (nth, name) in names.into_iter().take(MAX_IMPORTS).enumerate() {
            // Each binding is an applied lambda, so the values come last, the innermost first.
            let values = &term.tokens[ends[2 * nth + 1] as usize..];
            let tokens = [&term.tokens[..2 * nth + 2], &[Token::Var(0)], values].concat();
            let typed = (unexpanded.as_ref()).and_then(|typed| typed.definitions.get(&name));
            let listed = typed.map(Trace::lambda_text).transpose()?;
            let value = Term::using(&tokens, &term.texts);
            imported.push((name, Definition::new(value, listed, unexpanded.clone())));
        }
        self.add(Realm::Pure, imported);
        Ok(term)
    }
}
