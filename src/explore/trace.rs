//! Rewriting of a term as it is written, one step at a time.
//!
//! This is for watching, so it shares nothing and takes time in the term's size for every step.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use super::{Strategy, naming};
use crate::error::{Error, Result};
use crate::language::{Language, Statement};
use crate::print::{self, Infix, Printer, Style};
use crate::syntax::{Source, decode, lambda, oiseau, parse};
use crate::term::{Combinator, Nesting, Term, Texts, Token, Unexpanded, numeral, subterm_ends};

/// Nobody can follow a larger term.
const MAX_NODES: usize = 100_000;

/// A token and, if it is a lambda, its variable's name if that has one.
type NamedToken = (Token, Option<Rc<str>>);

/// A reduction to watch: one redex is contracted at a time, by default the leftmost outermost. It shares
/// no work, and ends with an error once the term has over 100,000 nodes.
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
    term: Vec<NamedToken>,
    texts: Texts,
    /// The definitions of the `Free` tokens that are really macros.
    macros: HashMap<u32, Vec<NamedToken>>,
    strategy: Strategy,
    /// Whether a name or a combinator is unfolded in a step of its own.
    has_single_steps: bool,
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
struct RedexHead {
    head: usize,
    arguments: usize,
}

/// Its texts are added to `texts`. A large numeral stays one token, until it is [`written_out`].
fn named(written: &Term, texts: &mut Texts) -> Vec<NamedToken> {
    let mut names =
        (written.names.iter()).map(|name| (!name.is_empty()).then(|| name.as_str().into()));
    let name = |&token: &Token| {
        let name = match token {
            Token::Lam => names.next().flatten(),
            Token::Numeral(_) => names.nth(1).and(None),
            _ => None,
        };
        (texts.adopt(token, &written.texts), name)
    };
    written.tokens.iter().map(name).collect()
}

/// The term with its numerals as lambdas. One that is too large is cut off just past [`MAX_NODES`].
fn written_out(term: &[NamedToken]) -> Vec<NamedToken> {
    let parts = term.iter().flat_map(|named| {
        let (same, value) = match named.0 {
            Token::Numeral(value) => (None, Some(value)),
            _ => (Some(named.clone()), None),
        };
        let digits = value.into_iter().flat_map(numeral);
        same.into_iter().chain(digits.map(|token| (token, None)))
    });
    parts.take(MAX_NODES + 1).collect()
}

fn unnamed(tokens: &[Token]) -> Vec<NamedToken> {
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

fn bare(term: &[NamedToken]) -> Vec<Token> {
    term.iter().map(|named| named.0).collect()
}

impl Trace {
    /// The traces of a program: one for each plain expression of Oiseau, none for empty Lazy Bird, and
    /// otherwise one.
    pub fn all(source: impl AsRef<[u8]>, language: Language) -> Result<Vec<Self>> {
        Self::of_parsed(parse(source.as_ref(), language)?, source.as_ref(), None)
    }

    /// `folder` is where its modules are.
    pub(crate) fn of_parsed(
        source: Source,
        bytes: &[u8],
        folder: Option<&Path>,
    ) -> Result<Vec<Self>> {
        let language = source.language;
        let terms = match source.statements.as_slice() {
            _ if language == Language::Oiseau => oiseau::with_named_macros(&decode(bytes))?,
            [] if language == Language::LazyBird => Vec::new(),
            [Statement::Rewrite(term)] => vec![term.clone().into()],
            _ if language.is_lambda_text() => {
                let around = lambda::Surroundings {
                    folder,
                    ..Default::default()
                };
                vec![lambda::parse_unexpanded(&decode(bytes), language, around)?]
            }
            _ => vec![source.into_term()?.into()],
        };
        let trace = |term: Unexpanded| Self::new(&term, language);
        terms.into_iter().map(trace).collect()
    }

    pub(crate) fn new(unexpanded: &Unexpanded, language: Language) -> Result<Self> {
        let mut texts = Texts::default();
        check_size(unexpanded.term.tokens.len())?;
        let mut term = written_out(&named(&unexpanded.term, &mut texts));
        check_size(term.len())?;
        let mut macros: HashMap<u32, Vec<NamedToken>> = (unexpanded.definitions.iter())
            .map(|(name, written)| (texts.intern(name), named(written, &mut texts)))
            .collect();
        let letters = [
            ("S", Combinator::S),
            ("K", Combinator::K),
            ("I", Combinator::I),
        ];
        for (letter, bird) in letters {
            if language.as_term() == Language::Ski && texts.number_of(letter).is_none() {
                let (name, bird) = (texts.intern(letter), Token::Combinator(bird));
                macros.insert(name, unnamed(&[bird]));
                for (token, _) in term.iter_mut().filter(|named| named.0 == bird) {
                    *token = Token::Free(name);
                }
            }
        }
        Ok(Self {
            macros,
            ..Self::plain(language, term, texts)
        })
    }

    fn plain(language: Language, term: Vec<NamedToken>, texts: Texts) -> Self {
        Self {
            language,
            term,
            texts,
            macros: HashMap::new(),
            strategy: if language == Language::LazyBird {
                Strategy::Weak
            } else {
                Strategy::Normal
            },
            has_single_steps: false,
        }
    }

    /// Chooses the order of the steps from here on. Lazy Bird's effects are defined by
    /// [`Strategy::Weak`], so there any other is an error.
    pub fn set_strategy(&mut self, strategy: Strategy) -> Result<()> {
        if self.language == Language::LazyBird && strategy != Strategy::Weak {
            return Err(Error::usage(
                "Lazy Bird has only the weak strategy, which defines its effects",
            ));
        }
        self.strategy = strategy;
        Ok(())
    }

    /// From here on, a name or a combinator is first replaced by its lambdas, and each of those then
    /// takes its argument in a β step of its own. It is an error in Lazy Bird.
    pub fn show_each_beta(&mut self) -> Result<()> {
        if self.language == Language::LazyBird {
            return Err(Error::usage(
                "Lazy Bird's combinators take all their arguments at once",
            ));
        }
        self.has_single_steps = true;
        Ok(())
    }

    pub(crate) fn strategy(&self) -> Strategy {
        self.strategy
    }

    /// A term of any size as lambda text, with its own names and with its large numerals in digits.
    pub(crate) fn lambda_text(term: &Term) -> Result<String> {
        let mut texts = Texts::default();
        let mut term = named(term, &mut texts);
        for (token, _) in &mut term {
            if let Token::Numeral(value) = token {
                *token = Token::Free(texts.intern(&value.to_string()));
            }
        }
        Ok(Self::plain(Language::Lambda, term, texts).show(0..0)?.0)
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

    /// The combinator that a head is: a bird, or a capital letter that stands for one.
    fn combinator(&self, head: Token) -> Option<Combinator> {
        let token = match head {
            Token::Free(name) => match (
                self.texts[name as usize].trim_end_matches('\'').as_bytes(),
                &self.macros.get(&name)?[..],
            ) {
                ([b'A'..=b'Z'], [(only, _)]) => *only,
                _ => head,
            },
            _ => head,
        };
        match token {
            Token::Combinator(bird) => Some(bird),
            _ => None,
        }
    }

    /// What a head stands for, unless it is inert or already a lambda.
    fn definition(&self, head: Token) -> Option<Vec<NamedToken>> {
        use Token::{App, Lam, Var};
        match self.combinator(head).map_or(head, Token::Combinator) {
            // The same as its definition after one step, and far easier to follow.
            Token::Combinator(bird) if bird.definition() == Combinator::DODO.definition() => {
                Some(unnamed(&[Lam, App, Var(0), App, head, Var(0)]))
            }
            Token::Combinator(bird) => Some(unnamed(bird.definition())),
            Token::Free(name) => self.macros.get(&name).map(|term| written_out(term)),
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
        let (is_bird, is_lone_lambda) = (self.combinator(head).is_some(), given == 0 && arity > 0);
        let waits = match self.strategy {
            Strategy::Normal | Strategy::Applicative => {
                is_lone_lambda && is_bird && !definition.contains(&head)
            }
            // A name for a lambda is a value already, but a result is shown in full.
            Strategy::Name | Strategy::Value => is_lone_lambda && (is_bird || self.term.len() > 1),
            Strategy::Weak => given < arity,
        };
        // A definition may have redexes of its own, which are further in than the call.
        let only_unfolds =
            self.has_single_steps || self.strategy == Strategy::Applicative && !is_bird;
        (!waits).then_some(if only_unfolds { 0 } else { given.min(arity) })
    }

    /// The term as it is now.
    pub fn current(&self) -> Result<Step> {
        let Some(RedexHead { head, arguments }) = self.next_call() else {
            let (term, _) = self.show(0..0)?;
            return Ok(Step { term, redex: None });
        };
        let start = head - arguments;
        let (term, span) = self.show(start..subterm_ends(&bare(&self.term))[start] as usize)?;
        let rule = self.rule(self.term[head].0)?;
        let redex = Some(Redex { span, rule });
        Ok(Step { term, redex })
    }

    fn next_call(&self) -> Option<RedexHead> {
        let ends = subterm_ends(&bare(&self.term));
        let end_of = |call: &RedexHead| ends[call.head - call.arguments];
        let (mut head, mut given, mut innermost) = (0, 0, None);
        while let Some(&(token, _)) = self.term.get(head) {
            if token == Token::App {
                (head, given) = (head + 1, given + 1);
                continue;
            }
            let call = self
                .takes(token, given)
                .map(|arguments| RedexHead { head, arguments });
            match (call, &innermost) {
                (call, _) if self.strategy == Strategy::Name => return call,
                (Some(call), _) if !self.strategy.is_innermost() => return Some(call),
                (_, Some(outer)) if head >= end_of(outer) as usize => break,
                (Some(call), _) => innermost = Some(call),
                (None, _) => {}
            }
            let next = if self.strategy.enters_lambdas() {
                head + 1
            } else {
                ends[head] as usize
            };
            (head, given) = (next, 0);
        }
        innermost
    }

    /// Contracts the redex. Returns false if there is none, or if it reads and `input` has ended.
    pub fn advance(&mut self, mut input: impl Read) -> Result<bool> {
        let Some(RedexHead {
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
        let written = || {
            let definition = bare(&self.definition(head).unwrap_or_default());
            Infix::new(Style::Lambda, &self.texts, []).text(definition)
        };
        Ok(match head {
            Token::Combinator(bird) => format!("{} {} = {}", bird.name(), bird.glyph(), written()?),
            Token::Free(name)
                if self.language != Language::Oiseau && self.combinator(head).is_some() =>
            {
                format!("{} = {}", self.texts[name as usize], written()?)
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
