//! The error for a stream function's result that is no proper list.
//!
//! Keeping a value while it is tested would keep all that it reads, so the value is put together again
//! from what the test left: the marker variables become its lambdas.

use std::iter::repeat_n;

use crate::bytecode::Program;
use crate::error::{Error, Result, printable};
use crate::machine::{Host, List, Machine, Stats, ValueHead};
use crate::print::{Infix, Printer};
use crate::readback::tokens::read_tokens_under;
use crate::readback::tuning::{SHOWING_SLICES, SHOWN_TOKENS};
use crate::readback::walk::leaf_of;
use crate::term::{Nesting, Texts, Token};

/// Every marker has a lower number.
pub const MARKERS: u32 = 1 << 31;

/// A value that was applied to so many markers, from the `first`.
pub struct Remains {
    pub first: u32,
    pub markers: u32,
    /// So many calls of the first marker came before the head.
    pub calls: u64,
    /// What [`Machine::unwind`] found, and left on the stack.
    pub head: ValueHead,
    pub arguments: usize,
}

/// Gives no input, and little time.
struct Impatient(u32);

impl Host for Impatient {
    fn tick(&mut self, _: &Stats) -> Result<()> {
        self.0 = self.0.checked_sub(1).ok_or_else(Error::interrupted)?;
        Ok(())
    }
}

impl Remains {
    /// `what` is wrong, and `place` says where this value is in that, as in "its first bit is".
    #[cold]
    pub fn fault(
        &self,
        what: &str,
        place: &str,
        machine: &mut Machine,
        program: &Program,
    ) -> Error {
        let ValueHead::Free(name) = self.head else {
            let shown = printable(&self.shown(machine, program.texts()));
            return Error::input(format!("{what}; {place} {shown}"));
        };
        let name = &program.texts()[name as usize];
        let text = format!("{what}, because `{}` is a free variable", printable(name));
        Error::input(program.place_of(name).saying(text))
    }

    fn shown(&self, machine: &mut Machine, texts: &[String]) -> String {
        let leaf = leaf_of(self.head, MARKERS);
        let call = [Token::App, Token::Var(MARKERS - 1 - self.first)];
        let start = repeat_n(call, self.calls.min(SHOWN_TOKENS as u64) as usize).flatten();
        let mut tokens: Vec<Token> = start
            .chain(repeat_n(Token::App, self.arguments.min(SHOWN_TOKENS)))
            .chain(leaf)
            .collect();
        let (mut host, mut read) = (Impatient(SHOWING_SLICES), List::new(machine.account()));
        let is_whole = (0..leaf.map_or(1, |_| self.arguments)).all(|_| {
            read_tokens_under(MARKERS, machine, &mut host, &mut read, SHOWN_TOKENS).unwrap_or(false)
        });
        tokens.extend_from_slice(&read);
        let cut = if is_whole && tokens.len() <= SHOWN_TOKENS {
            ""
        } else {
            "…"
        };
        let (mut texts, mut nesting) = (Texts::from(texts), Nesting::default());
        let mut term = vec![Token::Lam; self.markers as usize];
        for &token in tokens.iter().take(SHOWN_TOKENS) {
            let depth = nesting.depth();
            nesting.advance(token);
            term.push(match token {
                Token::Var(index) if index >= depth => {
                    match (MARKERS - 1 - (index - depth)).wrapping_sub(self.first) {
                        nth if nth < self.markers => Token::Var(depth + self.markers - 1 - nth),
                        // An earlier test's marker.
                        _ => Token::Free(texts.intern("?")),
                    }
                }
                _ => token,
            });
        }
        Infix::lambda(&texts).text(term).unwrap_or_default() + cut
    }
}
