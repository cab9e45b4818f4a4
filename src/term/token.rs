//! Tokens, and the structure of a list of them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Combinator(pub(super) u8);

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
