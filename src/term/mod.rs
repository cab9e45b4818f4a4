//! Lambda terms, as flat lists of tokens in prefix order.
//!
//! A flat list needs no recursion to drop, compare or hash, and it is also the order in which
//! the machine finds a normal form, so one set of printers serves source and results.

mod bird;
mod build;
mod combinator;
mod context;
mod numeral;
mod texts;
mod tokens;
mod tree;
mod unexpanded;
mod walk;

pub use bird::Bird;
pub use combinator::{Combinator, Family};
pub use context::{Context, ContextId, Contexts, MAX_HOLES, MIN_CONTEXT_TOKENS, Part, with_depths};
pub use numeral::{numeral, with_numerals_in_digits, with_numerals_written_out};
pub use texts::Texts;
pub use tree::{Binder, Tree, TreeId};
pub use unexpanded::{Macros, Unexpanded};
pub use walk::Node;

use tokens::Tokens;

use crate::error::{Error, Result, printable};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    /// Followed by its body.
    Lam,
    /// Followed by its function, then its argument.
    App,
    /// A de Bruijn index, from 0.
    Var(u32),
    /// A free variable or inert constant, named by an entry of the text table.
    Free(u32),
    Combinator(Combinator),
    /// A large Church numeral, which only a parser makes.
    Numeral(u32),
    /// An identity function that prints an entry of the text table.
    Print(u32),
    /// A function that reads a byte, and applies that Church numeral to its argument.
    Read,
}

impl Token {
    pub fn children(self) -> usize {
        match self {
            Self::Lam => 1,
            Self::App => 2,
            _ => 0,
        }
    }
}

/// A term of the pure lambda calculus.
///
/// It may be millions of levels deep, since nothing that is done to it recurses. Bound variables have no
/// names, so terms that differ only in those are equal. The [crate's page](crate) has an example.
#[derive(Clone)]
pub struct Term {
    pub(crate) tokens: Tokens,
    /// What [`Token::Free`] and [`Token::Print`] refer to.
    pub(crate) texts: Texts,
    /// The variable of each lambda in turn, where Lazy Bird or a trace shows it; otherwise empty.
    pub(crate) names: Vec<String>,
}

impl Term {
    pub(crate) fn new(tokens: Vec<Token>, texts: Texts) -> Self {
        Self {
            tokens: tokens.into(),
            texts,
            names: Vec::new(),
        }
    }

    pub(crate) fn closed(tokens: Vec<Token>) -> Self {
        Self::new(tokens, Texts::default())
    }

    /// The term with only those of the `texts` that it uses.
    pub(crate) fn using(tokens: &[Token], texts: &[String]) -> Self {
        let mut used = Texts::default();
        let tokens = tokens.iter().map(|token| used.adopt(*token, texts));
        Self::new(tokens.collect(), used)
    }

    /// The names, in a language where each is one character.
    pub(crate) fn initials(&self) -> Vec<char> {
        let initial = |name: &String| name.chars().next().unwrap_or(' ');
        self.names.iter().map(initial).collect()
    }

    /// The tokens, with each bird and numeral replaced by its definition.
    pub(crate) fn expanded(&self) -> impl Iterator<Item = Token> {
        self.tokens.iter().flat_map(|token| {
            let (listed, value) = match token {
                Token::Combinator(bird) => (bird.definition(), None),
                Token::Numeral(value) => (&[][..], Some(*value)),
                _ => (std::slice::from_ref(token), None),
            };
            listed
                .iter()
                .copied()
                .chain(value.into_iter().flat_map(numeral))
        })
    }

    /// The same term without birds and numerals.
    pub(crate) fn expand(&self) -> Result<Self> {
        limits::check_term_size(self.expanded().count())?;
        Ok(Self::new(self.expanded().collect(), self.texts.clone()))
    }

    /// Refuses a term with a free variable, which `notation` cannot write.
    pub(crate) fn require_closed(&self, notation: &str) -> Result<()> {
        for token in self.tokens.iter() {
            if let Token::Free(name) = token {
                return Err(unwritable(&self.texts[*name as usize], notation));
            }
        }
        Ok(())
    }
}

/// The error for a free variable in a notation that has none.
pub fn unwritable(name: &str, notation: &str) -> Error {
    Error::input(format!(
        "{notation} cannot write the free variable `{}`",
        printable(name)
    ))
}

/// For each token, the position just past the subterm that starts there.
pub fn subterm_ends(tokens: &[Token]) -> Vec<u32> {
    let mut ends = Vec::new();
    write_subterm_ends(tokens, &mut ends);
    ends
}

/// The same, into a buffer.
pub fn write_subterm_ends(tokens: &[Token], ends: &mut Vec<u32>) {
    ends.resize(tokens.len(), 0);
    for (at, token) in tokens.iter().enumerate().rev() {
        ends[at] = match token {
            Token::Lam => ends[at + 1],
            Token::App => ends[ends[at + 1] as usize],
            _ => at as u32 + 1,
        };
    }
}

/// The length of a token in binary lambda calculus.
pub fn blc_bits(token: Token) -> u64 {
    match token {
        Token::Var(index) => u64::from(index) + 2,
        _ => 2,
    }
}

/// Follows a stream of tokens, and knows how many lambdas enclose the next one.
#[derive(Default)]
pub struct Nesting {
    depth: u32,
    /// The depth of each argument that is still to come.
    arguments: Vec<u32>,
}

impl Nesting {
    /// How many lambdas enclose each token of a term.
    pub fn depths(tokens: &[Token]) -> Vec<u32> {
        Self::follow(tokens).map(|(_, depth)| depth).collect()
    }

    /// Each token with that number, one at a time.
    fn follow(tokens: &[Token]) -> impl Iterator<Item = (Token, u32)> {
        let mut nesting = Self::default();
        tokens.iter().map(move |&token| {
            let depth = nesting.depth;
            nesting.advance(token);
            (token, depth)
        })
    }

    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Steps over `token`, and says whether it completed the term.
    #[inline(always)]
    pub fn advance(&mut self, token: Token) -> bool {
        match token {
            Token::Lam => self.depth += 1,
            Token::App => self.arguments.push(self.depth),
            _ => match self.arguments.pop() {
                Some(depth) => self.depth = depth,
                None => return true,
            },
        }
        false
    }
}
