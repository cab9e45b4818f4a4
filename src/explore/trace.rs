//! Leftmost-outermost rewriting of a term as it is written, one step at a time.
//!
//! This is for watching, so it shares nothing and takes time in the term's size for every step.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::naming;
use crate::error::{Error, Result};
use crate::language::Language;
use crate::print::{self, Infix, Printer, Style};
use crate::term::{
    Combinator, Nesting, Term, Token, Unexpanded, Written, numeral, subterm_ends,
    with_numerals_written_out,
};

/// Nobody can follow a larger term.
const MAX_NODES: usize = 100_000;

/// A token and, if it is a lambda, its variable's name if that has one.
type Named = (Token, Option<Rc<str>>);

pub struct Trace {
    language: Language,
    term: Vec<Named>,
    texts: Vec<String>,
    /// The definitions of the `Free` tokens that are really macros.
    macros: HashMap<u32, Vec<Named>>,
}

/// The redex that is to be contracted.
pub struct Next {
    /// The position of its head, and how many arguments it takes.
    head: usize,
    arguments: usize,
    /// The whole term, and where the redex is in it.
    pub shown: (String, Range<usize>),
    pub rule: String,
    pub reads: bool,
}

fn named(written: &Written) -> Vec<Named> {
    let mut names = written
        .names
        .iter()
        .map(|name| (!name.is_empty()).then(|| name.as_str().into()));
    let name = |&token: &Token| {
        (
            token,
            if token == Token::Lam {
                names.next().flatten()
            } else {
                None
            },
        )
    };
    with_numerals_written_out(&written.tokens)
        .iter()
        .map(name)
        .collect()
}

fn unnamed(tokens: &[Token]) -> Vec<Named> {
    tokens.iter().map(|token| (*token, None)).collect()
}

/// A definition as lambda text, with its own names.
pub fn show(written: &Written, texts: &[String]) -> Result<String> {
    let trace = Trace {
        language: Language::Lambda,
        term: named(written),
        texts: texts.to_vec(),
        macros: HashMap::new(),
    };
    Ok(trace.show(0..0)?.0)
}

fn check_size(nodes: usize) -> Result<()> {
    if nodes > MAX_NODES {
        return Err(Error::limit(format!(
            "the term has more than {MAX_NODES} nodes, too many to trace; `birb run` has no such limit"
        )));
    }
    Ok(())
}

fn bare(term: &[Named]) -> Vec<Token> {
    term.iter().map(|named| named.0).collect()
}

impl Trace {
    pub fn new(unexpanded: Unexpanded, language: Language) -> Result<Self> {
        let term = named(&unexpanded.term);
        check_size(term.len())?;
        let macros = unexpanded
            .definitions
            .iter()
            .map(|(name, written)| (*name, named(written)))
            .collect();
        Ok(Self {
            language,
            term,
            texts: unexpanded.texts,
            macros,
        })
    }

    fn names(&self) -> impl Iterator<Item = Option<&str>> + Clone {
        self.term
            .iter()
            .filter(|named| named.0 == Token::Lam)
            .map(|named| named.1.as_deref())
    }

    pub fn term(&self) -> Term {
        let binders = self
            .names()
            .map(|name| name.and_then(|name| name.chars().next()).unwrap_or(' '))
            .collect();
        Term {
            tokens: bare(&self.term),
            texts: self.texts.clone(),
            binders,
        }
    }

    /// What a head stands for, unless it is inert or already a lambda.
    fn definition(&self, head: Token) -> Option<Vec<Named>> {
        use Token::{App, Lam, Var};
        match head {
            // The same as its definition after one step, and far easier to follow.
            Token::Combinator(bird) if bird.definition() == Combinator::DODO.definition() => {
                Some(unnamed(&[Lam, App, Var(0), App, head, Var(0)]))
            }
            Token::Combinator(bird) => Some(unnamed(bird.definition())),
            Token::Free(name) => self.macros.get(&name).cloned(),
            Token::Print(_) | Token::Read => Some(unnamed(&[Lam, Var(0)])),
            _ => None,
        }
    }

    /// How many of its `given` arguments a head takes now, if it is a redex.
    fn takes(&self, head: Token, given: usize) -> Option<usize> {
        if head == Token::Lam {
            return (given > 0).then_some(1);
        }
        let definition = bare(&self.definition(head)?);
        let arity = definition
            .iter()
            .take_while(|token| **token == Token::Lam)
            .count();
        // With too few arguments a bird is still a lambda applied to something, and a normal form
        // has none of those. A bird alone is a normal form, unless it unfolds for ever.
        let is_normal = matches!(head, Token::Combinator(_))
            && given == 0
            && arity > 0
            && !definition.contains(&head);
        let waits = if self.language == Language::LazyBird {
            given < arity
        } else {
            is_normal
        };
        (!waits).then_some(given.min(arity))
    }

    pub fn next(&self) -> Result<Option<Next>> {
        let term = self.term();
        let ends = subterm_ends(&term.tokens);
        let (mut head, mut given) = (0, 0);
        while let Some(&token) = term.tokens.get(head) {
            if token == Token::App {
                (head, given) = (head + 1, given + 1);
            } else if let Some(arguments) = self.takes(token, given) {
                let shown = self.show(head - arguments..ends[head - arguments] as usize)?;
                return Ok(Some(Next {
                    head,
                    arguments,
                    shown,
                    rule: self.rule(token)?,
                    reads: token == Token::Read,
                }));
            } else {
                // Lazy Bird does not look inside a lambda.
                (head, given) = (
                    if self.language == Language::LazyBird {
                        ends[head] as usize
                    } else {
                        head + 1
                    },
                    0,
                );
            }
        }
        Ok(None)
    }

    /// `byte` is the input, if the step `reads`.
    pub fn contract(&mut self, next: &Next, byte: u8) -> Result<()> {
        let head = self.term[next.head].0;
        let mut replacement = self.definition(head);
        if next.reads {
            replacement = Some(named(&Written {
                tokens: numeral(byte.into()).collect(),
                names: vec!["f".into(), "x".into()],
            }));
        }
        if let Some(replacement) = replacement {
            self.term.splice(next.head..=next.head, replacement);
        }
        check_size(self.term.len())?;
        let contractions = if next.reads { 0 } else { next.arguments };
        (1..=contractions).try_for_each(|taken| self.substitute(next.head - taken))
    }

    /// Contracts the applied lambda at `at`.
    fn substitute(&mut self, at: usize) -> Result<()> {
        let ends = subterm_ends(&bare(&self.term));
        let (body, argument) =
            self.term[at + 2..ends[at] as usize].split_at(ends[at + 1] as usize - at - 2);
        let argument_depths = Nesting::depths(&bare(argument));
        let mut result = Vec::new();
        for ((token, name), depth) in body.iter().cloned().zip(Nesting::depths(&bare(body))) {
            match token {
                Token::Var(index) if index > depth => result.push((Token::Var(index - 1), name)),
                Token::Var(index) if index == depth => {
                    result.extend(argument.iter().cloned().zip(&argument_depths).map(
                        |(named, &inner)| match named {
                            (Token::Var(free), name) if free >= inner => {
                                (Token::Var(free + depth), name)
                            }
                            _ => named,
                        },
                    ));
                    check_size(result.len())?;
                }
                _ => result.push((token, name)),
            }
        }
        self.term.splice(at..ends[at] as usize, result);
        check_size(self.term.len())
    }

    fn rule(&self, head: Token) -> Result<String> {
        Ok(match head {
            Token::Combinator(bird) => {
                let definition = bare(&self.definition(head).unwrap_or_default());
                let written = Infix::lambda(&[]).text(definition)?;
                format!("{} {} = {written}", bird.name(), bird.glyph())
            }
            Token::Free(name) if self.language == Language::Oiseau => {
                format!("macro {}", self.texts[name as usize])
            }
            Token::Free(name) => format!("definition of {}", self.texts[name as usize]),
            Token::Print(text) => format!("print {:?}", self.texts[text as usize]),
            Token::Read => "read a byte".to_owned(),
            _ => "beta".to_owned(),
        })
    }

    /// The term in its language's notation, and where in that the `marked` tokens are.
    pub fn show(&self, marked: Range<usize>) -> Result<(String, Range<usize>)> {
        let term = &self.term();
        Ok(if self.language == Language::LazyBird {
            let (text, offsets) = print::backtick_with_offsets(term);
            (text, offsets[marked.start]..offsets[marked.end])
        } else {
            let style = if self.language == Language::Oiseau {
                Style::Oiseau
            } else {
                Style::Lambda
            };
            let names = match self.names().any(|name| name.is_some()) {
                true => naming::without_capture(&term.tokens, self.names(), &term.texts),
                false => Vec::new(),
            };
            let mut printer = Infix::new(style, &term.texts, &term.texts).with_names(&names);
            let mut write = |tokens: &[Token]| printer.text(tokens.iter().copied());
            let (before, inside) = (
                write(&term.tokens[..marked.start])?,
                write(&term.tokens[marked.clone()])?,
            );
            let own = own_part(&inside);
            let span = before.len() + own.start..before.len() + own.end;
            (before + &inside + &write(&term.tokens[marked.end..])?, span)
        })
    }
}

/// A subterm's tokens also print the dot before it, and what closes around it. This is the rest.
fn own_part(printed: &str) -> Range<usize> {
    let unopened = printed
        .matches(')')
        .count()
        .saturating_sub(printed.matches('(').count());
    usize::from(printed.starts_with('.'))..printed.trim_end().len() - unopened
}
