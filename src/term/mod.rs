//! Lambda terms, as flat lists of tokens in prefix order.
//!
//! A flat list needs no recursion to drop, compare or hash, and it is also the order in which
//! the machine finds a normal form, so one set of printers serves source and results.

mod combinator;
mod context;
mod numeral;
mod tree;
mod unexpanded;

pub use combinator::{Combinator, Family};
pub use context::{Context, ContextId, Contexts, MAX_HOLES, MIN_CONTEXT_TOKENS, Part, with_depths};
pub use numeral::{numeral, with_numerals_in_digits, with_numerals_written_out};
pub use tree::{Binder, Node, Tree};
pub use unexpanded::{Macros, Unexpanded, Written};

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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Term {
    pub tokens: Vec<Token>,
    /// What [`Token::Free`] and [`Token::Print`] refer to.
    pub texts: Vec<String>,
    /// The variable of each lambda in turn, in a language whose results show it; otherwise empty.
    pub binders: Vec<char>,
}

impl Term {
    pub fn closed(tokens: Vec<Token>) -> Self {
        Self {
            tokens,
            ..Self::default()
        }
    }

    /// The tokens, with each bird and numeral replaced by its definition.
    pub fn expanded(&self) -> impl Iterator<Item = Token> {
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
    pub fn expand(&self) -> Result<Self> {
        limits::check_term_size(self.expanded().count())?;
        let tokens = self.expanded().collect();
        Ok(Self {
            tokens,
            texts: self.texts.clone(),
            binders: Vec::new(),
        })
    }

    /// Refuses a term with a free variable, which `notation` cannot write.
    pub fn require_closed(&self, notation: &str) -> Result<()> {
        for token in &self.tokens {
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
        let mut nesting = Self::default();
        let depth_before = |token: &Token| {
            let depth = nesting.depth;
            nesting.advance(*token);
            depth
        };
        tokens.iter().map(depth_before).collect()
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

/// Numbers each distinct text in order of first use.
#[derive(Clone, Default)]
pub struct Texts {
    list: Vec<String>,
    numbers: std::collections::HashMap<String, u32>,
}

impl Texts {
    pub fn intern(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        let number = self.list.len() as u32;
        self.list.push(text.to_owned());
        self.numbers.insert(text.to_owned(), number);
        number
    }

    /// `token`, which refers to the table `from`, made to refer to this one.
    pub fn adopt(&mut self, token: Token, from: &[String]) -> Token {
        match token {
            Token::Free(name) => Token::Free(self.intern(&from[name as usize])),
            Token::Print(text) => Token::Print(self.intern(&from[text as usize])),
            _ => token,
        }
    }

    pub fn get(&self, number: u32) -> Option<&str> {
        self.list.get(number as usize).map(String::as_str)
    }

    pub fn into_list(self) -> Vec<String> {
        self.list
    }
}
