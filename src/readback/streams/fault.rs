//! Builds the error message for a stream function whose result is not a well-formed list.
//!
//! The readers find out what a value is by applying it to *markers*, which are new variables. They do not
//! keep the value itself, because that would keep alive all the input that it reads. So to show a malformed
//! value, this module rebuilds it from the result of that test, by turning the markers back into lambdas.
//!
//! ```text
//! the value applied to the markers m and n gave    n m
//! the message shows                                \a\b.b a
//! ```

use std::iter::repeat_n;

use crate::bytecode::Program;
use crate::error::{Error, Result, printable};
use crate::machine::{Host, List, Machine, Stats, ValueHead};
use crate::print::{Infix, Printer};
use crate::readback::tokens::read_tokens_under;
use crate::readback::tuning::{SHOWING_SLICES, SHOWN_TOKENS};
use crate::readback::walk::leaf_of;
use crate::term::{Nesting, Texts, Token};

/// An upper bound on the numbers of markers, the variables that a value is applied to in order to test it.
/// Variables made while a malformed value is shown are numbered from here, so the two never clash.
pub const MARKERS: u32 = 1 << 31;

/// What is left of a malformed value after it was tested by applying it to `markers` new variables, numbered
/// from `first`. It is enough to rebuild the value for an error message.
pub struct Remains {
    pub first: u32,
    pub markers: u32,
    /// How many nested calls of the first marker were consumed before `head` was found. It is above 0 for a
    /// value that starts like a numeral: 2 for `\f x.f (f junk)`.
    pub calls: u64,
    /// The head of the test's result, as [`Machine::unwind`] returned it. Its `arguments` arguments are still
    /// on the value stack.
    pub head: ValueHead,
    pub arguments: usize,
}

/// The host for evaluating a malformed value for an error message. It provides no input, and interrupts the
/// evaluation after the given number of slices of fuel.
struct Impatient(u32);

impl Host for Impatient {
    fn tick(&mut self, _: &Stats) -> Result<()> {
        self.0 = self.0.checked_sub(1).ok_or_else(Error::interrupted)?;
        Ok(())
    }
}

impl Remains {
    /// Builds the error message "`what`; `place` TERM", where TERM is the start of the malformed value.
    /// `what` states the problem, and `place` leads up to the term, as in "its bit 1 is". If the value's head
    /// is a free variable, the message names that variable instead.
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
                        // This variable is a marker from the test of an earlier value. It has no lambda here,
                        // so show it as `?`.
                        _ => Token::Free(texts.intern("?")),
                    }
                }
                _ => token,
            });
        }
        Infix::lambda(&texts).text(term).unwrap_or_default() + cut
    }
}
