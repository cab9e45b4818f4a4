//! The reference interpreter's notation: `[body]`, `(f x)`, de Bruijn indices, and birds.

use super::{Printer, push_char, push_number};
use crate::error::Result;
use crate::term::{Combinator, Family, Token, unwritable};

pub struct Brackets<'a> {
    texts: &'a [String],
    /// What each open construct prints when its current part ends.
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
        while let Some(closer) = self.closers.last_mut() {
            out.push(*closer);
            if *closer == b' ' {
                *closer = b')';
                return;
            }
            self.closers.pop();
        }
    }
}

impl Printer for Brackets<'_> {
    #[inline(always)]
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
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
        Ok(())
    }

    fn bytes(&self) -> usize {
        // The closers may all be copied to the output at once.
        2 * self.closers.capacity()
    }
}

/// The tokens that occur in birds: a lambda, an application and five indices; then any other.
const SYMBOLS: usize = 8;
const START: u8 = 0;

#[derive(Default)]
struct State {
    /// The tokens that lead here, which are held back.
    prefix: &'static [Token],
    /// `START` where no bird goes on that way.
    next: [u8; SYMBOLS],
    bird: Option<Combinator>,
}

/// Prints a bird for each outermost subterm that equals one, by walking a trie of their tokens.
pub struct BirdSpotter<'a> {
    brackets: Brackets<'a>,
    trie: Vec<State>,
    state: u8,
}

#[inline(always)]
fn symbol(token: Token) -> usize {
    match token {
        Token::Lam => 0,
        Token::App => 1,
        Token::Var(index @ 0..5) => 2 + index as usize,
        _ => SYMBOLS - 1,
    }
}

impl<'a> BirdSpotter<'a> {
    pub fn new(family: Family, texts: &'a [String]) -> Self {
        let mut trie = vec![State::default()];
        for bird in family.members() {
            let mut state = usize::from(START);
            for (at, &token) in bird.definition().iter().enumerate() {
                if trie[state].next[symbol(token)] == START {
                    trie[state].next[symbol(token)] =
                        u8::try_from(trie.len()).expect("the birds are few");
                    trie.push(State {
                        prefix: &bird.definition()[..=at],
                        ..State::default()
                    });
                }
                state = trie[state].next[symbol(token)].into();
            }
            trie[state].bird = Some(bird);
        }
        Self {
            brackets: Brackets::new(texts),
            trie,
            state: START,
        }
    }

    /// Holds `token` back if it continues a bird.
    #[inline(always)]
    fn advance(&mut self, token: Token, out: &mut Vec<u8>) -> Result<bool> {
        let next = self.trie[usize::from(self.state)].next[symbol(token)];
        if next == START {
            return Ok(false);
        }
        self.state = next;
        if let Some(bird) = self.trie[usize::from(next)].bird {
            self.state = START;
            self.brackets.token(Token::Combinator(bird), out)?;
        }
        Ok(true)
    }

    /// The held tokens are not a bird from their first, but may hold one further in. This recurses
    /// no deeper than a bird is long.
    #[inline(never)]
    fn retry(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        let held = self.trie[usize::from(std::mem::replace(&mut self.state, START))].prefix;
        self.brackets.token(held[0], out)?;
        self.write(held[1..].iter().copied().chain([token]), out)
    }
}

impl Printer for BirdSpotter<'_> {
    #[inline(always)]
    fn token(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        match token {
            _ if self.advance(token, out)? => Ok(()),
            _ if self.state != START => self.retry(token, out),
            Token::Free(name) => Err(unwritable(&self.brackets.texts[name as usize], "Birb")),
            _ => self.brackets.token(token, out),
        }
    }

    fn break_off(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let held = self.trie[usize::from(std::mem::replace(&mut self.state, START))].prefix;
        self.brackets.write(held.iter().copied(), out)
    }

    fn bytes(&self) -> usize {
        self.brackets.bytes()
    }
}
