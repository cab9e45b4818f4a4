//! Leftmost-outermost rewriting of a term as it is written, one step at a time.
//!
//! This is for watching, so it shares nothing and takes time in the term's size for every step.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::rc::Rc;

use super::naming;
use crate::error::{Error, Result};
use crate::language::{Language, Statement};
use crate::print::{self, Infix, Printer, Style};
use crate::syntax::{Source, decode, lambda, oiseau, parse};
use crate::term::{
    Combinator, Nesting, Term, Texts, Token, Unexpanded, numeral, subterm_ends,
    with_numerals_written_out,
};

/// Nobody can follow a larger term.
const MAX_NODES: usize = 100_000;

/// A token and, if it is a lambda, its variable's name if that has one.
type Named = (Token, Option<Rc<str>>);

/// A reduction to watch: the leftmost outermost redex is contracted, one at a time. It shares no work,
/// and ends with an error once the term has over 100,000 nodes.
///
/// ```
/// use birb::{Language, Trace};
///
/// let mut trace = Trace::all(r"(\x.x x) f", Language::Lambda)?.remove(0);
/// assert_eq!(trace.current()?.redex.unwrap().rule, "beta");
/// while trace.advance(std::io::empty())? {}
/// assert_eq!(trace.current()?.term, "f f");
/// # Ok::<(), birb::Error>(())
/// ```
pub struct Trace {
    language: Language,
    term: Vec<Named>,
    texts: Texts,
    /// The definitions of the `Free` tokens that are really macros.
    macros: HashMap<u32, Vec<Named>>,
}

/// A term in a [`Trace`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// In its language's notation, with the source's own names.
    pub term: String,
    /// `None` if there is nothing left to do.
    pub redex: Option<Redex>,
}

/// The call that a [`Trace`] carries out next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Redex {
    /// Which bytes of the [term](Step::term) it is.
    pub span: Range<usize>,
    /// Such as `beta`, or a bird's name and definition.
    pub rule: String,
}

/// The position of a redex's head, and how many arguments that takes.
struct Call {
    head: usize,
    arguments: usize,
}

/// Its texts are added to `texts`.
fn named(written: &Term, texts: &mut Texts) -> Vec<Named> {
    let mut names = written
        .names
        .iter()
        .map(|name| (!name.is_empty()).then(|| name.as_str().into()));
    let name = |&token: &Token| {
        (
            texts.adopt(token, &written.texts),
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

fn check_size(nodes: usize) -> Result<()> {
    if nodes > MAX_NODES {
        return Err(Error::limit(format!(
            "the term has more than {MAX_NODES} nodes, too many to trace; a run has no such limit"
        )));
    }
    Ok(())
}

fn bare(term: &[Named]) -> Vec<Token> {
    term.iter().map(|named| named.0).collect()
}

impl Trace {
    /// The traces of a program: one for each plain expression of Oiseau, none for empty Lazy Bird, and
    /// otherwise one.
    pub fn all(source: impl AsRef<[u8]>, language: Language) -> Result<Vec<Self>> {
        Self::of_parsed(parse(source.as_ref(), language)?, source.as_ref())
    }

    pub(crate) fn of_parsed(source: Source, bytes: &[u8]) -> Result<Vec<Self>> {
        let language = source.language;
        let terms = match source.statements.as_slice() {
            _ if language == Language::Oiseau => oiseau::with_named_macros(&decode(bytes))?,
            [] => Vec::new(),
            [Statement::Rewrite(term)] => vec![term.clone().into()],
            _ if language.is_lambda_text() => {
                let around = lambda::Surroundings::default();
                vec![lambda::parse_unexpanded(&decode(bytes), language, around)?]
            }
            _ => vec![source.into_term()?.into()],
        };
        let trace = |term: Unexpanded| Self::new(&term, language);
        terms.into_iter().map(trace).collect()
    }

    pub(crate) fn new(unexpanded: &Unexpanded, language: Language) -> Result<Self> {
        let mut texts = Texts::default();
        let term = named(&unexpanded.term, &mut texts);
        check_size(term.len())?;
        let macros = (unexpanded.definitions.iter())
            .map(|(name, written)| (texts.intern(name), named(written, &mut texts)))
            .collect();
        Ok(Self {
            language,
            term,
            texts,
            macros,
        })
    }

    /// A term of any size as lambda text, with its own names.
    pub(crate) fn lambda_text(term: &Term) -> Result<String> {
        let mut texts = Texts::default();
        let trace = Self {
            language: Language::Lambda,
            term: named(term, &mut texts),
            texts,
            macros: HashMap::new(),
        };
        Ok(trace.show(0..0)?.0)
    }

    fn names(&self) -> impl Iterator<Item = Option<&str>> + Clone {
        self.term
            .iter()
            .filter(|named| named.0 == Token::Lam)
            .map(|named| named.1.as_deref())
    }

    pub(crate) fn term(&self) -> Term {
        let names = self.names().map(|name| name.unwrap_or_default().to_owned());
        Term {
            names: names.collect(),
            ..Term::new(bare(&self.term), self.texts.clone())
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

    /// The term as it is now.
    pub fn current(&self) -> Result<Step> {
        let Some(Call { head, arguments }) = self.next_call() else {
            let (term, _) = self.show(0..0)?;
            return Ok(Step { term, redex: None });
        };
        let start = head - arguments;
        let (term, span) = self.show(start..subterm_ends(&bare(&self.term))[start] as usize)?;
        let rule = self.rule(self.term[head].0)?;
        let redex = Some(Redex { span, rule });
        Ok(Step { term, redex })
    }

    fn next_call(&self) -> Option<Call> {
        let ends = subterm_ends(&bare(&self.term));
        let (mut head, mut given) = (0, 0);
        while let Some(&(token, _)) = self.term.get(head) {
            if token == Token::App {
                (head, given) = (head + 1, given + 1);
            } else if let Some(arguments) = self.takes(token, given) {
                return Some(Call { head, arguments });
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
        None
    }

    /// Contracts the redex. Returns false if there is none, or if it reads and `input` has ended.
    pub fn advance(&mut self, mut input: impl Read) -> Result<bool> {
        let Some(Call {
            head,
            mut arguments,
        }) = self.next_call()
        else {
            return Ok(false);
        };
        let mut replacement = self.definition(self.term[head].0);
        if self.term[head].0 == Token::Read {
            let mut byte = [0];
            match input.read_exact(&mut byte) {
                Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
                result => result.map_err(|cause| Error::io("read the input", &cause))?,
            }
            let written = Term {
                names: vec!["f".into(), "x".into()],
                ..Term::closed(numeral(byte[0].into()).collect())
            };
            (replacement, arguments) = (Some(named(&written, &mut self.texts)), 0);
        }
        if let Some(replacement) = replacement {
            self.term.splice(head..=head, replacement);
        }
        check_size(self.term.len())?;
        (1..=arguments).try_for_each(|taken| self.substitute(head - taken))?;
        Ok(true)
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
    fn show(&self, marked: Range<usize>) -> Result<(String, Range<usize>)> {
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
            let mut printer = Infix::new(style, &term.texts, term.texts.iter()).with_names(&names);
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
