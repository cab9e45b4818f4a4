//! The REPL's named terms, which all the pure languages share.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::cli::{execute, input, warn};
use crate::error::{Error, Result, printable};
use crate::print::{Blc, Infix, Printer};
use crate::syntax::{Text, birb, decode, is_name_character, lambda, parse_text};
use crate::term::{Term, Texts, Token, Unexpanded, Written, subterm_ends};
use crate::{Language, RunOptions, Source, limits};

/// Each imported definition holds a copy of those before it, so their number is bounded.
const MAX_IMPORTS: usize = 500;
/// A definition names a result only if its own normal form is this near and small.
const NAMING_STEPS: u64 = 50_000;
const NAMING_BYTES: usize = 1 << 12;

struct Definition {
    /// With the definitions that it uses put in.
    term: Term,
    /// As it was typed, if it was.
    text: Option<String>,
    /// As it was typed in lambda text, with the definitions that it uses still as names, and how
    /// long [`Definitions::redefined`] was then.
    unexpanded: Option<(Rc<Unexpanded>, usize)>,
    normal_form: OnceCell<Option<Term>>,
}

#[derive(Default)]
pub struct Definitions {
    by_name: BTreeMap<String, Definition>,
    /// Each name that has been given a meaning, in order.
    redefined: Vec<String>,
}

impl Definitions {
    pub fn names(&self) -> Vec<String> {
        self.by_name.keys().cloned().collect()
    }

    pub fn get(&self, name: &str) -> Option<&Term> {
        self.by_name.get(name).map(|definition| &definition.term)
    }

    /// Each name with its body.
    pub fn listing(&self) -> Vec<(String, String)> {
        let body = |Definition { term, text, .. }: &Definition| {
            let written = || {
                Infix::lambda(&term.texts)
                    .text(term.expanded().take(400))
                    .unwrap_or_default()
            };
            text.clone().unwrap_or_else(written)
        };
        self.by_name
            .iter()
            .map(|(name, definition)| (name.clone(), body(definition)))
            .collect()
    }

    pub fn keep(&mut self, name: &str, term: Term, text: Option<String>) {
        let definition = Definition {
            term,
            text,
            unexpanded: None,
            normal_form: OnceCell::new(),
        };
        self.by_name.insert(name.to_owned(), definition);
        self.redefined.push(name.to_owned());
    }

    /// The names whose normal form is this one.
    pub fn equal_to(&self, normal_form: &Term) -> Vec<&str> {
        let options = RunOptions {
            max_steps: Some(NAMING_STEPS),
            ..RunOptions::default()
        };
        let is_equal = |definition: &Definition| {
            let find = || {
                execute::small_normal_form(
                    &Source::pure(Language::Lambda, definition.term.clone()),
                    &options,
                    NAMING_BYTES,
                )
            };
            definition
                .normal_form
                .get_or_init(|| find().ok().flatten())
                .as_ref()
                == Some(normal_form)
        };
        self.by_name
            .iter()
            .filter(|(_, definition)| is_equal(definition))
            .map(|(name, _)| name.as_str())
            .collect()
    }

    /// As in a `let`, a definition in lambda text is recursive if it mentions its own name.
    pub fn define(
        &mut self,
        name: &str,
        parameters: &[&str],
        value: &Text,
        language: Language,
    ) -> Result<()> {
        let is_one_letter = name.chars().skip(1).all(|c| !c.is_alphabetic());
        match language {
            Language::Ski => {
                return Err(Error::usage(
                    "S, K and I have no names for terms; :lang textbook has both",
                ));
            }
            Language::Textbook if !is_one_letter => {
                return Err(Error::usage(
                    "in a textbook a name is one letter; :lang lambda has longer ones",
                ));
            }
            Language::Blc if name.starts_with(['0', '1']) => {
                return Err(Error::usage("in BLC a name cannot start with 0 or 1"));
            }
            _ if !language.is_lambda_text() => {
                self.keep(
                    name,
                    self.term(value, language)?,
                    Some(value.as_str().to_owned()),
                );
                return Ok(());
            }
            _ => {}
        }
        // Parsed as typed first, so that a mistake is shown in the user's own text.
        let mut known = self.names();
        known.extend(
            parameters
                .iter()
                .chain([&name])
                .map(|name| (*name).to_owned()),
        );
        input::show_warnings(&lambda::parse(value, language, &known)?);
        let lambdas: String = parameters
            .iter()
            .map(|parameter| format!("\\{parameter}."))
            .collect();
        let whole = format!("let {name} = ({lambdas}{}\n) in {name}", value.as_str());
        let term =
            lambda::parse(&whole.as_str().into(), language, &self.names())?.into_term("repl")?;
        self.keep(
            name,
            self.substitute(&term)?,
            Some(lambdas + value.as_str().trim()),
        );
        self.keep_unexpanded(
            name,
            lambda::parse_unexpanded(&whole.as_str().into(), language, &self.names())?.into(),
        );
        Ok(())
    }

    fn keep_unexpanded(&mut self, name: &str, unexpanded: Rc<Unexpanded>) {
        if let Some(definition) = self.by_name.get_mut(name) {
            definition.unexpanded = Some((unexpanded, self.redefined.len()));
        }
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
            _ if language.is_lambda_text() => lambda::parse(text, language, &self.names())?,
            Language::Blc => parse_text(
                &text.with_content(self.bits_for_names(text.as_str())?),
                language,
            )?,
            _ => parse_text(text, language)?,
        };
        if warns {
            input::show_warnings(&source);
        }
        source.into_term("repl")
    }

    /// For a trace: the term, with the definitions that it needs still as names.
    pub fn unexpanded(&self, text: &Text, language: Language) -> Result<Unexpanded> {
        let mut whole = match language.is_lambda_text() {
            true => lambda::parse_unexpanded(text, language, &self.names())?,
            false => self.as_written(text, language, false)?.into(),
        };
        let own_names = whole
            .definitions
            .keys()
            .map(|number| whole.texts[*number as usize].clone());
        let own_names: Vec<String> = own_names
            .filter(|name| !name.starts_with(char::is_numeric))
            .collect();
        let mut entry = 0;
        while let Some(name) = whole.texts.get(entry as usize).cloned() {
            if let Some(definition) = self
                .by_name
                .get(&name)
                .filter(|_| !whole.definitions.contains_key(&entry))
            {
                // Names in its text may have come to mean something else since.
                let typed = definition.unexpanded.as_ref().filter(|(typed, then)| {
                    typed.number_of(&name).is_some()
                        && !self.redefined[*then..]
                            .iter()
                            .chain(&own_names)
                            .any(|later| typed.texts.contains(later))
                });
                match typed {
                    Some((typed, _)) => whole.adopt_definitions(typed),
                    None => {
                        let written = Written {
                            tokens: definition.term.tokens.clone(),
                            names: Vec::new(),
                        };
                        let adopted = whole.adopt(&written, &definition.term.texts);
                        whole.definitions.insert(entry, adopted);
                    }
                }
            }
            entry += 1;
        }
        Ok(whole)
    }

    /// In BLC, a defined name stands for its bits.
    fn bits_for_names(&self, line: &str) -> Result<String> {
        let pieces = line.split_inclusive(char::is_whitespace).map(|piece| {
            let (bits, name) =
                piece.split_at(piece.len() - piece.trim_start_matches(['0', '1']).len());
            Ok(match self.get(name.trim_end()) {
                Some(term) => format!(
                    "{bits}{}{}",
                    Blc(&term.texts).text(term.expanded())?,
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
            if self.by_name.contains_key(word) {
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
                    .and_then(|glyph| language.birds().find(glyph))
                    .map(Token::Combinator),
            );
        }
        let texts = Some(texts.into_list()).filter(|names| !names.is_empty())?;
        let tokens = if language == Language::Birb {
            birb::stagger(leaves.into_iter())
        } else {
            birb::associate_left(leaves.into_iter())
        };
        Some(Term {
            tokens,
            texts,
            binders: Vec::new(),
        })
    }

    fn substitute(&self, term: &Term) -> Result<Term> {
        let (mut tokens, mut texts) = (Vec::new(), Texts::default());
        for token in &term.tokens {
            let definition = if let Token::Free(name) = token {
                self.get(&term.texts[*name as usize])
            } else {
                None
            };
            let (part, names) = definition
                .map_or((std::slice::from_ref(token), &term.texts), |term| {
                    (&term.tokens, &term.texts)
                });
            limits::check_term_size(tokens.len() + part.len())?;
            tokens.extend(part.iter().map(|token| texts.adopt(*token, names)));
        }
        Ok(Term {
            tokens,
            texts: texts.into_list(),
            binders: Vec::new(),
        })
    }

    /// Parses a program, and defines the names that a `let` around the whole of it binds.
    pub fn load(&mut self, bytes: &[u8], language: Language) -> Result<Term> {
        if !language.is_lambda_text() {
            return self.substitute(
                &crate::parse(bytes, language)
                    .inspect(input::show_warnings)?
                    .into_term(":load")?,
            );
        }
        let (text, known) = (decode(bytes), self.names());
        let source = lambda::parse(&text, language, &known).inspect(input::show_warnings)?;
        let names = source.outer_names.clone();
        let term = self.substitute(&source.into_term(":load")?)?;
        if names.is_empty() {
            return Ok(term);
        }
        // Each binding is an applied lambda, so the values come last, the innermost first.
        let (ends, unexpanded) = (
            subterm_ends(&term.tokens),
            Rc::new(lambda::parse_unexpanded(&text, language, &known)?),
        );
        let are_unique = names.iter().collect::<BTreeSet<&String>>().len() == names.len();
        let imported = names.iter().take(MAX_IMPORTS);
        for (nth, name) in imported.clone().enumerate() {
            let values = &term.tokens[ends[2 * nth + 1] as usize..];
            let tokens = [&term.tokens[..2 * nth + 2], &[Token::Var(0)], values].concat();
            let body = unexpanded
                .number_of(name)
                .filter(|_| are_unique)
                .map(|number| {
                    crate::explore::show(&unexpanded.definitions[&number], &unexpanded.texts)
                });
            self.keep(
                name,
                Term {
                    tokens,
                    texts: term.texts.clone(),
                    binders: Vec::new(),
                },
                body.transpose()?,
            );
        }
        for name in imported.filter(|_| are_unique) {
            self.keep_unexpanded(name, Rc::clone(&unexpanded));
        }
        Ok(term)
    }
}
