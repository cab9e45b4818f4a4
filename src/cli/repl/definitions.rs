//! The REPL's named terms, which all the pure languages share.

use std::collections::BTreeMap;

use crate::cli::{input, tell};
use crate::error::{Result, printable};
use crate::syntax::{Text, birb, is_name_character, parse_text};
use crate::term::{Term, Texts, Token, subterm_ends};
use crate::{Language, limits};

/// Each imported definition holds a copy of those before it, so their number is bounded.
const MAX_IMPORTS: usize = 500;

#[derive(Default)]
pub struct Definitions(pub BTreeMap<String, Term>);

impl Definitions {
    /// Parses `text`, and puts in the definitions that it names.
    pub fn term(&self, text: &Text, language: Language) -> Result<Term> {
        let written = match self.flock_with_names(text.as_str(), language) {
            Some(term) => term,
            None => parse_text(text, language)
                .inspect(input::warn)?
                .into_term("repl")?,
        };
        self.substitute(&written)
    }

    /// In Birb, a defined name counts as one bird.
    fn flock_with_names(&self, line: &str, language: Language) -> Option<Term> {
        if !matches!(language, Language::Birb | Language::Birb0) {
            return None;
        }
        let (mut leaves, mut texts) = (Vec::new(), Texts::default());
        for piece in line.split_inclusive(|c| !is_name_character(c)) {
            let word = piece.trim_end_matches(|c| !is_name_character(c));
            if self.0.contains_key(word) {
                leaves.push(Token::Free(texts.intern(word)));
            } else if !word.is_empty() {
                tell(format_args!(
                    "warning: `{}` is not defined, so it is a comment",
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

    pub fn substitute(&self, term: &Term) -> Result<Term> {
        let (mut tokens, mut texts) = (Vec::new(), Texts::default());
        for token in &term.tokens {
            let definition = if let Token::Free(name) = token {
                self.0.get(&term.texts[*name as usize])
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

    /// Defines the `names` that the `let` around the whole of `term` binds.
    pub fn import(&mut self, term: &Term, names: &[String]) {
        // Each binding is an applied lambda, so the values come last, the innermost first.
        let ends = subterm_ends(&term.tokens);
        for (nth, name) in names.iter().enumerate().take(MAX_IMPORTS) {
            let values = &term.tokens[ends[2 * nth + 1] as usize..];
            let tokens = [&term.tokens[..2 * nth + 2], &[Token::Var(0)], values].concat();
            self.0.insert(
                name.clone(),
                Term {
                    tokens,
                    texts: term.texts.clone(),
                    binders: Vec::new(),
                },
            );
        }
    }
}
