//! The tokens that a term is made of, and helpers that find the subterms and depths in a list of tokens.

/// A named combinator of Birb, its first dialect or Lazy Bird, stored as its row in `combinator::TABLE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Combinator(pub(super) u8);

/// One node of a term. A term is a list of tokens in prefix order: `\a.a a` is `Lam, App, Var(0), Var(0)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    /// A lambda. The tokens of its body follow.
    Lam,
    /// An application. The tokens of its function follow, and then those of its argument.
    App,
    /// A bound variable, as a de Bruijn index: 0 refers to the nearest enclosing lambda.
    Var(u32),
    /// A free variable, or a constant with no rewriting rule. The number selects its name in the term's
    /// `Texts`.
    Free(u32),
    Combinator(Combinator),
    /// A large Church numeral, kept as one token instead of being written out. It occurs only in source
    /// terms, never in results.
    Numeral(u32),
    /// An identity function that prints a text when it is applied. The number selects the text in the term's
    /// `Texts`.
    Print(u32),
    /// A function that reads one byte of input, and applies the byte, as a Church numeral, to its argument.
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

/// Returns, for each token, the position just past the subterm that starts at that token. For
/// `App, Var(0), Var(1)` the result is `[3, 2, 3]`.
pub fn subterm_ends(tokens: &[Token]) -> Vec<u32> {
    let mut ends = Vec::new();
    write_subterm_ends(tokens, &mut ends);
    ends
}

/// Like [`subterm_ends`], but overwrites `ends` with the result, so that the caller can reuse one buffer.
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

/// The number of bits that `token` takes in BLC: two, plus the de Bruijn index if it is a bound variable.
pub fn blc_bits(token: Token) -> u64 {
    match token {
        Token::Var(index) => u64::from(index) + 2,
        _ => 2,
    }
}

/// The number of bits that `tokens` take in BLC.
pub fn total_blc_bits(tokens: &[Token]) -> u64 {
    tokens.iter().copied().map(blc_bits).sum()
}

/// Tracks the depth while a term is read one token at a time: how many lambdas enclose the next token.
#[derive(Default)]
pub struct Nesting {
    depth: u32,
    /// For each application whose argument has not begun yet, the depth at which that argument will begin.
    arguments: Vec<u32>,
}

impl Nesting {
    /// Returns, for each of the `tokens`, how many lambdas enclose it.
    pub fn depths(tokens: &[Token]) -> Vec<u32> {
        Self::follow(tokens).map(|(_, depth)| depth).collect()
    }

    /// Iterates over the `tokens`, each paired with the number of lambdas that enclose it.
    pub(super) fn follow(tokens: &[Token]) -> impl Iterator<Item = (Token, u32)> {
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

    /// Moves past `token`, and returns whether it was the last token of the whole term.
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
