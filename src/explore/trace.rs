//! Step-by-step reduction by plain substitution, for `birb trace`.
//!
//! Each step finds the redex that the [`Strategy`] selects, and rewrites the term's tokens. A definition or a
//! bird stays a name until it is the head of that redex:
//!
//! ```text
//! twice g a   →   g (g a)        where twice = \f x.f (f x)
//! ```
//!
//! A trace is for people to read, so it shares no work, and each step takes time proportional to the term's
//! size. It does not use the machine.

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

/// The most nodes in a traced term. Nobody could read the steps of a larger one.
const MAX_NODES: usize = 100_000;

/// A token, with the name of its variable if the token is a lambda that had a name in the source.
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
    /// The definitions that are still shown by name. The key `n` is the definition that `Token::Free(n)`
    /// stands for.
    macros: HashMap<u32, Vec<NamedToken>>,
    strategy: Strategy,
    /// Whether replacing a name or a combinator by its definition is a step of its own. Otherwise the same
    /// step also substitutes the arguments.
    has_single_steps: bool,
}

/// One line of a [`Trace`]: the current term, and the redex that is contracted next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The term in its language's notation, with the names from the source.
    pub term: String,
    /// The redex that the next step contracts, or `None` if the reduction has finished.
    pub redex: Option<Redex>,
}

/// The redex that a [`Trace`] contracts next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Redex {
    /// The range of bytes that the redex occupies in [`Step::term`].
    pub span: Range<usize>,
    /// The rule that the step applies, such as `beta`, or a bird's name and definition.
    pub rule: String,
}

/// A redex, given as the position of its head among the tokens, and the number of arguments that the step
/// consumes.
struct RedexHead {
    head: usize,
    arguments: usize,
}

/// Pairs each token of `written` with its variable's name, and interns the term's strings in
/// `texts`. A large numeral stays one token, which [`written_out`] can expand.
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

/// Returns `term` with each numeral token expanded to its lambdas. The result is truncated to [`MAX_NODES`] +
/// 1 tokens, which is enough for `check_size` to reject it.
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
    /// Parses a program and returns its traces. Oiseau has one for each plain expression, an empty Lazy Bird
    /// program has none, and every other program has one.
    pub fn all(source: impl AsRef<[u8]>, language: Language) -> Result<Vec<Self>> {
        Self::of_parsed(parse(source.as_ref(), language)?, source.as_ref(), None)
    }

    /// Like [`all`](Self::all), for a `source` that has already been parsed from `bytes`. `folder` is where
    /// `import` looks for modules.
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

    /// Applies the term to `argument`. The argument is outside the scope of the program's definitions, so a
    /// free variable that has the name of a definition gets primes added.
    pub(crate) fn apply(&mut self, argument: &Term) -> Result<()> {
        let mut argument = argument.clone();
        let is_defined = |name: &str| {
            (self.texts.number_of(name)).is_some_and(|number| self.macros.contains_key(&number))
        };
        let unique = |own: &String| {
            let mut name = own.clone();
            while is_defined(&name) || name != *own && argument.texts.contains(&name) {
                name.push('\'');
            }
            name
        };
        argument.texts = Texts::from(&Vec::from_iter(argument.texts.iter().map(unique))[..]);
        self.term.insert(0, (Token::App, None));
        (self.term).extend(written_out(&named(&argument, &mut self.texts)));
        check_size(self.term.len())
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

    /// Sets the strategy for the following steps. Lazy Bird's effects are defined by [`Strategy::Weak`], so
    /// any other strategy is an error in that language.
    pub fn set_strategy(&mut self, strategy: Strategy) -> Result<()> {
        if self.language == Language::LazyBird && strategy != Strategy::Weak {
            return Err(Error::usage(
                "Lazy Bird has only the weak strategy, which defines its effects",
            ));
        }
        self.strategy = strategy;
        Ok(())
    }

    /// Makes the following steps smaller: one step replaces a name or a combinator by its definition, and
    /// then each argument takes a β-step of its own. Fails for Lazy Bird.
    pub fn show_each_beta(&mut self) -> Result<()> {
        if self.language == Language::LazyBird {
            return Err(Error::usage(
                "Lazy Bird's combinators take all their arguments at once, so a trace cannot show single β steps",
            ));
        }
        self.has_single_steps = true;
        Ok(())
    }

    pub(crate) fn strategy(&self) -> Strategy {
        self.strategy
    }

    /// Prints `term` as lambda text, with the variable names from its source, and with large numerals as
    /// decimal numbers. Unlike a trace, this has no limit on the term's size.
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

    /// The combinator that the token `head` stands for, if it is a bird, or a capital letter such as `S` that
    /// is defined as a bird.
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

    /// The term that replaces the token `head` when it is unfolded. Returns `None` for a lambda, and for a
    /// variable that has no definition.
    fn definition(&self, head: Token) -> Option<Vec<NamedToken>> {
        use Token::{App, Lam, Var};
        match self.combinator(head).map_or(head, Token::Combinator) {
            // Unfold the fixed point `Y` to `\f.f (Y f)`. That is equivalent to its real definition, and far
            // easier to read.
            Token::Combinator(bird) if bird.definition() == Combinator::DODO.definition() => {
                Some(unnamed(&[Lam, App, Var(0), App, head, Var(0)]))
            }
            Token::Combinator(bird) => Some(unnamed(bird.definition())),
            Token::Free(name) => self.macros.get(&name).map(|term| written_out(term)),
            Token::Print(_) | Token::Read => Some(unnamed(&[Lam, Var(0)])),
            _ => None,
        }
    }

    /// How many arguments a step at `head` consumes, when `head` is applied to `given` arguments. `Some(0)`
    /// means that the step only unfolds a definition, and `None` that there is no redex here.
    fn takes(&self, head: Token, given: usize) -> Option<usize> {
        if head == Token::Lam {
            return (given > 0).then_some(1);
        }
        let definition = bare(&self.definition(head)?);
        let arity = definition
            .iter()
            .take_while(|token| **token == Token::Lam)
            .count();
        // A bird with some but not all of its arguments is a lambda applied to an argument, so it must be
        // reduced to reach a normal form. A bird with no arguments is left alone, unless it is the fixed
        // point, which has no normal form.
        let (is_bird, is_lone_lambda) = (self.combinator(head).is_some(), given == 0 && arity > 0);
        let waits = match self.strategy {
            Strategy::Normal | Strategy::Applicative => {
                is_lone_lambda && is_bird && !definition.contains(&head)
            }
            // A name that stands for a lambda is already a value, so it is not unfolded without arguments.
            // The exception is a definition's name that is the whole term, so that the result is shown in
            // full.
            Strategy::Name | Strategy::Value => is_lone_lambda && (is_bird || self.term.len() > 1),
            Strategy::Weak => given < arity,
        };
        // Applicative order unfolds a definition in a step of its own, because the definition may contain
        // redexes that must be contracted before the call.
        let only_unfolds =
            self.has_single_steps || self.strategy == Strategy::Applicative && !is_bird;
        (!waits).then_some(if only_unfolds { 0 } else { given.min(arity) })
    }

    /// The current term, with the redex that the next step contracts.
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

    /// Takes one step. Returns `false` if there is no redex, or if the step must read a byte and `input` has
    /// ended.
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

    /// Takes a β-step on the redex whose `App` token is at position `at`.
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

    /// Prints the term in its language's notation. Returns the text, and the range of bytes in it that the
    /// tokens in `marked` produced.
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

/// The range of `printed` that is the subterm itself. Printing a subterm's tokens can also produce the `.` of
/// the lambda before it, and the `)` of enclosing terms after it, which this range leaves out.
fn own_part(printed: &str) -> Range<usize> {
    let unopened = printed
        .matches(')')
        .count()
        .saturating_sub(printed.matches('(').count());
    usize::from(printed.starts_with('.'))..printed.trim_end().len() - unopened
}
