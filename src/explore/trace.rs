//! Leftmost-outermost rewriting of a term as it is written, one step at a time.
//!
//! This is for watching, so it shares nothing and takes time in the term's size for every step.

use std::collections::HashMap;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::language::Language;
use crate::print::{self, Infix, Printer, Style};
use crate::term::{
    Combinator, Nesting, Term, Token, numeral, subterm_ends, with_numerals_written_out,
};

/// Nobody can follow a larger term.
const MAX_NODES: usize = 100_000;
const MARKS: [&str; 2] = ["«", "»"];

/// A token and, if it is a lambda, its variable's name.
type Named = (Token, char);

pub struct Trace {
    language: Language,
    term: Vec<Named>,
    texts: Vec<String>,
    /// The definitions of the `Free` tokens that are really macros.
    macros: HashMap<u32, Vec<Token>>,
}

/// The redex that is to be contracted.
pub struct Next {
    /// The position of its head, and how many arguments it takes.
    head: usize,
    arguments: usize,
    /// The whole term, with the redex marked.
    pub shown: String,
    pub rule: String,
    pub reads: bool,
}

fn unnamed(tokens: impl IntoIterator<Item = Token>) -> Vec<Named> {
    tokens.into_iter().map(|token| (token, ' ')).collect()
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
    pub fn new(term: Term, language: Language, macros: HashMap<u32, Vec<Token>>) -> Result<Self> {
        let tokens = with_numerals_written_out(&term.tokens);
        check_size(tokens.len())?;
        let written_out = |(name, tokens): (u32, Vec<Token>)| {
            (name, with_numerals_written_out(&tokens).into_owned())
        };
        let mut binders = term.binders.into_iter();
        let name = |token: Token| {
            (
                token,
                if token == Token::Lam {
                    binders.next().unwrap_or(' ')
                } else {
                    ' '
                },
            )
        };
        Ok(Self {
            language,
            term: tokens.iter().copied().map(name).collect(),
            texts: term.texts,
            macros: macros.into_iter().map(written_out).collect(),
        })
    }

    pub fn term(&self) -> Term {
        let binders = self
            .term
            .iter()
            .filter(|named| named.0 == Token::Lam)
            .map(|named| named.1)
            .collect();
        Term {
            tokens: bare(&self.term),
            texts: self.texts.clone(),
            binders,
        }
    }

    /// What a head stands for, unless it is inert or already a lambda.
    fn definition(&self, head: Token) -> Option<Vec<Token>> {
        use Token::{App, Lam, Var};
        match head {
            // The same as its definition after one step, and far easier to follow.
            Token::Combinator(bird) if bird.definition() == Combinator::DODO.definition() => {
                Some(vec![Lam, App, Var(0), App, head, Var(0)])
            }
            Token::Combinator(bird) => Some(bird.definition().to_vec()),
            Token::Free(name) => self.macros.get(&name).cloned(),
            Token::Print(_) | Token::Read => Some(vec![Lam, Var(0)]),
            _ => None,
        }
    }

    /// How many of its `given` arguments a head takes now, if it is a redex.
    fn takes(&self, head: Token, given: usize) -> Option<usize> {
        if head == Token::Lam {
            return (given > 0).then_some(1);
        }
        let definition = self.definition(head)?;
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
                let shown = self.show(&term, head - arguments..ends[head - arguments] as usize)?;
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
        let mut replacement = self.definition(head).map(unnamed);
        if next.reads {
            let mut names = "fx".chars();
            let name = |token: Token| (token, names.next().unwrap_or(' '));
            replacement = Some(numeral(byte.into()).map(name).collect());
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
        for (&(token, name), depth) in body.iter().zip(Nesting::depths(&bare(body))) {
            match token {
                Token::Var(index) if index > depth => result.push((Token::Var(index - 1), name)),
                Token::Var(index) if index == depth => {
                    result.extend(
                        argument
                            .iter()
                            .zip(&argument_depths)
                            .map(|(&named, &inner)| match named {
                                (Token::Var(free), name) if free >= inner => {
                                    (Token::Var(free + depth), name)
                                }
                                _ => named,
                            }),
                    );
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
                let definition = self.definition(head).unwrap_or_default();
                let written = Infix::lambda(&[]).text(definition)?;
                format!("{} {} = {written}", bird.name(), bird.glyph())
            }
            Token::Free(name) => format!("macro {}", self.texts[name as usize]),
            Token::Print(text) => format!("print {:?}", self.texts[text as usize]),
            Token::Read => "read a byte".to_owned(),
            _ => "beta".to_owned(),
        })
    }

    /// The term in its language's notation, with the tokens in `marked` set off.
    pub fn show(&self, term: &Term, marked: Range<usize>) -> Result<String> {
        let (mut text, span) = if self.language == Language::LazyBird {
            let (text, offsets) = print::backtick_with_offsets(term);
            (text, offsets[marked.start]..offsets[marked.end])
        } else {
            let style = if self.language == Language::Oiseau {
                Style::Oiseau
            } else {
                Style::Lambda
            };
            let mut printer = Infix::new(style, &term.texts, &term.texts);
            let mut write = |tokens: &[Token]| printer.text(tokens.iter().copied());
            let (before, inside) = (
                write(&term.tokens[..marked.start])?,
                write(&term.tokens[marked.clone()])?,
            );
            let own = own_part(&inside);
            let span = before.len() + own.start..before.len() + own.end;
            (before + &inside + &write(&term.tokens[marked.end..])?, span)
        };
        if !marked.is_empty() {
            text.insert_str(span.end, MARKS[1]);
            text.insert_str(span.start, MARKS[0]);
        }
        Ok(text)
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
