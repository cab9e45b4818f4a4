//! The notation of Birb's reference interpreter: `[body]` for a lambda, `(f x)` for an application, and de
//! Bruijn indices. [`Brackets`] prints `\a.a a` as `[(0 0)]`, and [`BirdSpotter`] prints it as the bird 🦜.

use super::printer::{Printer, Splicer, TermPosition, push_char, push_number, width_with_names};
use crate::error::Result;
use crate::term::{Combinator, Family, Token, unwritable};

/// An entry of `Brackets::closers` that prints nothing, and keeps the entries under it from being closed.
/// `Splicer::fence` pushes it.
const FENCE: u8 = 0;

pub struct Brackets<'a> {
    texts: &'a [String],
    /// For each unfinished lambda or application, the byte to print when its current subterm ends: `]` after
    /// a body, a space after a function, and `)` after an argument.
    closers: Vec<u8>,
}

impl<'a> Brackets<'a> {
    pub fn new(texts: &'a [String]) -> Self {
        Self {
            texts,
            closers: Vec::new(),
        }
    }

    #[inline(always)]
    fn open(&mut self, opener: u8, closer: u8, out: &mut Vec<u8>) {
        out.push(opener);
        self.closers.push(closer);
    }

    #[inline(always)]
    fn end_leaf(&mut self, out: &mut Vec<u8>) {
        while let Some(closer) = self.closers.last_mut().filter(|closer| **closer != FENCE) {
            out.push(*closer);
            if *closer == b' ' {
                *closer = b')';
                return;
            }
            self.closers.pop();
        }
    }

    #[inline(always)]
    fn put(&mut self, token: Token, out: &mut Vec<u8>) {
        match token {
            Token::Lam => self.open(b'[', b']', out),
            Token::App => self.open(b'(', b' ', out),
            leaf => {
                match leaf {
                    Token::Var(index) => push_number(index, out),
                    Token::Free(name) => {
                        out.extend_from_slice(self.texts[name as usize].as_bytes())
                    }
                    Token::Combinator(bird) => push_char(bird.glyph(), out),
                    _ => unreachable!("pure terms have no effects"),
                }
                self.end_leaf(out);
            }
        }
    }
}

impl Printer for Brackets<'_> {
    #[inline(always)]
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        self.put(token, out);
        Ok(())
    }

    #[inline(always)]
    fn width(&self, token: Token) -> usize {
        width_with_names(token, self.texts)
    }

    fn bytes(&self) -> usize {
        2 * self.closers.len()
    }
}

impl Splicer for Brackets<'_> {
    fn fence(&mut self, _: TermPosition, _: u32) {
        self.closers.push(FENCE);
    }

    fn unfence(&mut self, _: u32) {
        self.closers.pop();
    }

    fn skip_term(&mut self, out: &mut Vec<u8>) {
        self.end_leaf(out);
    }
}

/// The size of the trie's alphabet. The definitions of birds use seven tokens: lambda, application, and the
/// indices 0 to 4. The eighth symbol stands for every other token.
const SYMBOLS: usize = 8;
const START: u8 = 0;

/// A state of the [`Trie`]: the last few tokens match the start of at least one bird's definition.
#[derive(Default)]
struct BracketState {
    /// The tokens matched so far. They are not printed yet, because they may turn out to be a bird.
    prefix: &'static [Token],
    /// The next state for each symbol, or `START` if no bird's definition continues with that symbol.
    next: [u8; SYMBOLS],
    bird: Option<Combinator>,
    /// The tokens to print if the match fails in this state: the first token of `prefix`, and any later
    /// tokens or birds that cannot be part of another match.
    released: Vec<Token>,
    /// The state to continue from if the match fails in this state. It matches what is left of `prefix` after
    /// `released`.
    fallback: u8,
}

/// A trie of the birds' definitions, with failure links as in the Aho-Corasick string search. It finds birds
/// in a stream of tokens in one pass.
struct Trie(Vec<BracketState>);

#[inline(always)]
fn symbol(token: Token) -> usize {
    match token {
        Token::Lam => 0,
        Token::App => 1,
        Token::Var(index @ 0..5) => 2 + index as usize,
        _ => SYMBOLS - 1,
    }
}

impl Trie {
    fn new(family: Family) -> Self {
        let mut states = vec![BracketState::default()];
        for bird in family.members() {
            let mut state = usize::from(START);
            for (at, &token) in bird.definition().iter().enumerate() {
                if states[state].next[symbol(token)] == START {
                    states[state].next[symbol(token)] =
                        u8::try_from(states.len()).expect("the birds are few");
                    states.push(BracketState {
                        prefix: &bird.definition()[..=at],
                        ..BracketState::default()
                    });
                }
                state = states[state].next[symbol(token)].into();
            }
            states[state].bird = Some(bird);
        }
        // Computing a state's `fallback` uses the fallbacks of states with shorter prefixes, so those go
        // first.
        let mut order: Vec<usize> = (1..states.len()).collect();
        order.sort_by_key(|state| states[*state].prefix.len());
        let mut trie = Self(states);
        for state in order {
            let prefix = trie.0[state].prefix;
            let mut released = vec![prefix[0]];
            let feed =
                |from: u8, token: &Token| trie.feed(from, *token, |settled| released.push(settled));
            trie.0[state].fallback = prefix[1..].iter().fold(START, feed);
            trie.0[state].released = released;
        }
        trie
    }

    /// Advances from `state` by `token`, and returns the next state. Calls `settle` with each token that is
    /// now known not to be part of a bird, and with a `Token::Combinator` for each bird that is complete.
    #[inline(always)]
    fn feed(&self, mut state: u8, token: Token, mut settle: impl FnMut(Token)) -> u8 {
        loop {
            let from = &self.0[usize::from(state)];
            let next = from.next[symbol(token)];
            if next != START {
                let Some(bird) = self.0[usize::from(next)].bird else {
                    return next;
                };
                settle(Token::Combinator(bird));
                return START;
            } else if state == START {
                settle(token);
                return START;
            }
            from.released.iter().copied().for_each(&mut settle);
            state = from.fallback;
        }
    }
}

/// Prints like [`Brackets`], but writes a bird's emoji for each outermost subterm that equals the bird's
/// definition.
pub struct BirdSpotter<'a> {
    brackets: Brackets<'a>,
    trie: Trie,
    state: u8,
    family: Family,
}

impl<'a> BirdSpotter<'a> {
    pub fn new(family: Family, texts: &'a [String]) -> Self {
        Self {
            brackets: Brackets::new(texts),
            trie: Trie::new(family),
            state: START,
            family,
        }
    }
}

impl Printer for BirdSpotter<'_> {
    #[inline(always)]
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        if let Token::Free(name) = token {
            return Err(unwritable(&self.brackets.texts[name as usize], "Birb"));
        }
        self.state = self.trie.feed(
            self.state,
            token,
            #[inline(always)]
            |settled| self.brackets.put(settled, out),
        );
        Ok(())
    }

    fn break_off(&mut self, out: &mut Vec<u8>) {
        for &held in self.trie.0[usize::from(std::mem::replace(&mut self.state, START))].prefix {
            self.brackets.put(held, out);
        }
    }

    #[inline(always)]
    fn width(&self, token: Token) -> usize {
        width_with_names(token, self.brackets.texts)
    }

    fn bytes(&self) -> usize {
        self.brackets.bytes()
    }
}

impl Splicer for BirdSpotter<'_> {
    /// The term in a hole cannot use the context's variables, so it can be part of a larger bird only if that
    /// bird has a closed proper subterm. If no bird has one, the text around a hole never depends on what
    /// fills it.
    fn allows_holes(&self) -> bool {
        !self.family.members().any(Combinator::has_closed_part)
    }

    fn settle(&mut self, out: &mut Vec<u8>) -> TermPosition {
        while self.state != START {
            let held = &self.trie.0[usize::from(self.state)];
            for &token in &held.released {
                self.brackets.put(token, out);
            }
            self.state = held.fallback;
        }
        TermPosition::Alone
    }

    fn fence(&mut self, place: TermPosition, depth: u32) {
        self.brackets.fence(place, depth);
    }

    fn unfence(&mut self, depth: u32) {
        self.brackets.unfence(depth);
    }

    fn skip_term(&mut self, out: &mut Vec<u8>) {
        self.brackets.skip_term(out);
    }
}
