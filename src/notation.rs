//! The methods that parse a [`Term`] from text, and that write a `Term` as text or draw it.

use std::fmt;
use std::str::FromStr;

use crate::decompile::decompile;
use crate::error::{Error, Result, printable};
use crate::explore::Diagram;
use crate::language::Language;
use crate::print::{self, BirdSpotter, Blc, Brackets, Infix, Printer, Style, Tromp};
use crate::syntax::{self, lambda};
use crate::term::{Family, Term, Texts, Token};
use crate::transpile::{self, Eta, Route};

/// A way to write a term, without reducing it. Every notation can be parsed again: `Jot` as
/// [`Language::Ski`], `Tromp` as [`Language::DeBruijn1`], `DeBruijnBirds` as [`Language::DeBruijn`], and each
/// other one as the language of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Notation {
    /// Lambda text
    Lambda,
    /// Binary lambda calculus, as text
    Blc,
    /// Binary lambda calculus, packed into bytes
    Blc8,
    /// S, K and I, with brackets
    Ski,
    /// Jot's zeros and ones
    Jot,
    /// s, k and i, with backticks
    #[cfg_attr(feature = "cli", value(name = "lazybird"))]
    LazyBird,
    /// De Bruijn notation, with indices from 0
    #[cfg_attr(feature = "cli", value(name = "debruijn"))]
    DeBruijn,
    /// De Bruijn notation, with indices from 1
    #[cfg_attr(feature = "cli", value(name = "debruijn1"))]
    DeBruijn1,
    /// De Bruijn notation from 0, with each subterm that equals a bird written as that bird
    #[cfg_attr(feature = "cli", value(name = "debruijn-birds"))]
    DeBruijnBirds,
    /// De Bruijn notation as in John Tromp's tables: a backslash for a lambda, and indices from 1
    Tromp,
}

impl Term {
    /// Parses a program in any language except Lazy Bird and Oiseau, which have effects and statements. To
    /// get the warnings too, use [`parse`](crate::parse()).
    pub fn parse(source: impl AsRef<[u8]>, language: Language) -> Result<Self> {
        syntax::parse(source.as_ref(), language)?.into_term()
    }

    /// Makes the free variable `name`. Fails if `name` is not a valid variable name in lambda text.
    pub fn free(name: &str) -> Result<Self> {
        if !lambda::is_variable(name) {
            return Err(Error::input(format!(
                "`{}` is not a name for a variable",
                printable(name)
            )));
        }
        let mut texts = Texts::default();
        Ok(Self::new(vec![Token::Free(texts.intern(name))], texts))
    }

    /// The term as text. Only lambda text and de Bruijn notation can write a free variable, and packed
    /// BLC needs [`to_bytes`](Self::to_bytes).
    pub fn to_text(&self, notation: Notation) -> Result<String> {
        self.check()?;
        let (texts, tokens) = (&self.texts, self.expanded());
        match notation {
            Notation::Lambda => Infix::lambda(texts).text(tokens),
            Notation::Blc => Blc(texts).text(tokens),
            Notation::Blc8 => Err(Error::usage("packed BLC is bytes, and not text")),
            Notation::Ski => Infix::new(Style::Oiseau, &[], []).text(self.to_ski("SKI")?),
            Notation::Jot => transpile::to_jot(&self.to_ski("Jot")?),
            Notation::LazyBird => {
                let tokens = self.to_ski("Lazy Bird")?.into_iter().map(in_lazy_bird);
                Ok(print::backtick(&Self::closed(tokens.collect())))
            }
            Notation::DeBruijn => Brackets::new(texts).text(tokens),
            Notation::DeBruijn1 => Brackets::new(texts).text(tokens.map(|token| match token {
                Token::Var(index) => Token::Var(index + 1),
                _ => token,
            })),
            Notation::Tromp => Tromp::new(texts).text(tokens),
            Notation::DeBruijnBirds => BirdSpotter::new(Family::Birb, texts).text(tokens),
        }
    }

    /// Like [`to_text`](Self::to_text), but returns bytes, so it can also write packed BLC.
    pub fn to_bytes(&self, notation: Notation) -> Result<Vec<u8>> {
        match notation {
            Notation::Blc8 => Ok(print::pack(self.to_text(Notation::Blc)?.as_bytes())),
            _ => self.to_text(notation).map(String::into_bytes),
        }
    }

    fn to_ski(&self, notation: &str) -> Result<Vec<Token>> {
        self.require_closed(notation)?;
        transpile::to_ski(&self.expand()?.tokens, Eta::Exact, usize::MAX)
    }

    /// A Birb program with the same normal form. The term must have no free variable.
    ///
    /// With the feature `cli`, [`Route::Shortest`] also tries every flock of up to five birds.
    pub fn transpile(&self, route: Route) -> Result<String> {
        self.check()?;
        let birds = transpile::transpile(self, route)?;
        #[cfg(feature = "cli")]
        if route == Route::Shortest {
            return Ok(crate::search::shorter_flock(self, birds.chars().count())?.unwrap_or(birds));
        }
        Ok(birds)
    }

    /// Lambda text with the same normal form that a person can read, with definitions, literals and the
    /// standard library's names.
    pub fn decompile(&self) -> Result<String> {
        self.check()?;
        decompile(self.clone())
    }

    /// The term's lambda diagram. The term must have no free variable.
    pub fn draw(&self) -> Result<Diagram> {
        self.check()?;
        self.require_closed("a lambda diagram")?;
        Ok(Diagram::new(&self.expand()?.tokens))
    }
}

fn in_lazy_bird(token: Token) -> Token {
    let Token::Combinator(bird) = token else {
        return token;
    };
    let same = Family::LazyBird
        .members()
        .find(|member| member.definition() == bird.definition());
    Token::Combinator(same.expect("Lazy Bird has S, K and I"))
}

/// Reads lambda text.
impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text, Language::Lambda)
    }
}

/// Writes lambda text. A de Bruijn index that points beyond the term's own lambdas is written `#0` if it
/// refers to the first lambda outside the term, `#1` for the second, and so on.
impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut texts = self.texts.clone();
        let named = self.with_depths().map(|(token, depth)| match token {
            Token::Var(index) if index >= depth => {
                Token::Free(texts.intern(&format!("#{}", index - depth)))
            }
            _ => token,
        });
        let term = Self::new(named.collect(), texts);
        let (mut printer, mut text) = (Infix::lambda(&term.texts), Vec::new());
        term.expanded().try_for_each(|token| {
            text.clear();
            printer.token(token, &mut text).map_err(|_| fmt::Error)?;
            formatter.write_str(&String::from_utf8_lossy(&text))
        })
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Term({self})")
    }
}
