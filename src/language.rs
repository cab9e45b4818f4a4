//! The source languages, and what a program in one of them asks the machine to do.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::term::{Bird, Family};

/// A source language.
// The order of the variants in this file is part of the `.birbo` format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Language {
    /// Birb
    Birb,
    /// Birb's first dialect
    Birb0,
    /// Lambda text
    Lambda,
    /// Binary lambda calculus as text
    Blc,
    /// Binary lambda calculus packed into bytes
    Blc8,
    /// Lazy Bird
    #[cfg_attr(feature = "cli", value(name = "lazybird"))]
    LazyBird,
    /// Oiseau
    Oiseau,
    /// Lambda text where a name is one letter, and S, K, I, B, C, W and Y are combinators
    Textbook,
    /// De Bruijn notation, with indices from 0
    #[cfg_attr(feature = "cli", value(name = "debruijn"))]
    DeBruijn,
    /// De Bruijn notation, with indices from 1
    #[cfg_attr(feature = "cli", value(name = "debruijn1"))]
    DeBruijn1,
    /// S, K and I with brackets or backticks, Iota, and Jot
    Ski,
    /// The grammar of `ski`, run as a Lazy K program
    #[cfg_attr(feature = "cli", value(name = "lazyk"))]
    LazyK,
}

impl Language {
    /// The language that a file's ending names, if any.
    pub fn from_path(path: &Path) -> Option<Self> {
        let ending = path.extension()?.to_str()?.to_ascii_lowercase();
        Some(match ending.as_str() {
            "birb" | "bird" => Self::Birb,
            "lam" => Self::Lambda,
            "blc" => Self::Blc,
            "blc8" => Self::Blc8,
            "lzb" => Self::LazyBird,
            "ois" => Self::Oiseau,
            "ski" | "jot" => Self::Ski,
            "lazy" => Self::LazyK,
            _ => return None,
        })
    }

    /// The language's short name, such as `lazybird`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Birb => "birb",
            Self::Birb0 => "birb0",
            Self::Lambda => "lambda",
            Self::Blc => "blc",
            Self::Blc8 => "blc8",
            Self::LazyBird => "lazybird",
            Self::Oiseau => "oiseau",
            Self::Textbook => "textbook",
            Self::DeBruijn => "debruijn",
            Self::DeBruijn1 => "debruijn1",
            Self::Ski => "ski",
            Self::LazyK => "lazyk",
        }
    }

    /// The birds that this language reads and prints: the first dialect's for [`Birb0`](Self::Birb0), and
    /// Birb's for every other language.
    pub fn birds(self) -> impl Iterator<Item = Bird> {
        Bird::all_of(self.family())
    }

    pub(crate) fn family(self) -> Family {
        if self == Self::Birb0 {
            Family::Birb0
        } else {
            Family::Birb
        }
    }

    pub(crate) fn is_lambda_text(self) -> bool {
        matches!(self, Self::Lambda | Self::Textbook)
    }

    /// Whether the default format for this language's results has named variables, and not de Bruijn indices.
    pub(crate) fn prints_names(self) -> bool {
        !matches!(
            self,
            Self::Birb | Self::Birb0 | Self::Blc | Self::Blc8 | Self::DeBruijn
        )
    }

    /// The language to use when a program is only a term to normalise. Lazy K becomes `Ski`, which has the
    /// same grammar but no input and output. Every other language is unchanged.
    pub(crate) fn as_term(self) -> Self {
        if self == Self::LazyK { Self::Ski } else { self }
    }

    /// Whether a program is one term without effects.
    pub(crate) fn is_pure(self) -> bool {
        !matches!(self, Self::LazyBird | Self::Oiseau)
    }
}

/// One thing for a program to do. `T` is a term in source, and a block number in bytecode.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Statement<T> {
    /// Print the normal form.
    Normalise(T),
    /// Run a Lazy Bird term for its effects: rewrite it, call-by-name, until no combinator has all its
    /// arguments.
    Rewrite(T),
    /// Print that an Oiseau macro has been defined.
    Define,
    /// Print whether two normal forms are equal.
    Compare(T, T),
    /// Run an Oiseau term for its effects: reduce it, call-by-name, until it is a function.
    Perform(T),
    /// Print the normal form as S, K and I.
    Combinators(T),
}

impl<T> Statement<T> {
    pub fn try_map<U, E>(
        &self,
        mut convert: impl FnMut(&T) -> Result<U, E>,
    ) -> Result<Statement<U>, E> {
        Ok(match self {
            Self::Normalise(term) => Statement::Normalise(convert(term)?),
            Self::Rewrite(term) => Statement::Rewrite(convert(term)?),
            Self::Define => Statement::Define,
            Self::Compare(left, right) => Statement::Compare(convert(left)?, convert(right)?),
            Self::Perform(term) => Statement::Perform(convert(term)?),
            Self::Combinators(term) => Statement::Combinators(convert(term)?),
        })
    }

    pub fn terms(&self) -> Vec<&T> {
        match self {
            Self::Define => Vec::new(),
            Self::Compare(left, right) => vec![left, right],
            Self::Normalise(term)
            | Self::Rewrite(term)
            | Self::Perform(term)
            | Self::Combinators(term) => vec![term],
        }
    }

    pub fn has_effects(&self) -> bool {
        matches!(self, Self::Rewrite(_) | Self::Perform(_))
    }
}
