//! The simplest reader: it collects the normal form as a list of tokens.

use std::iter::repeat_n;

use super::walk::{NormalFormReader, Outside, Parts, Walk};
use crate::error::Result;
use crate::machine::{Host, List, Machine};
use crate::term::Token;

struct TokenReader<'a> {
    tokens: &'a mut List<Token>,
    max_tokens: usize,
    is_whole: bool,
}

/// Appends the normal form of the top of the value stack to `tokens`. It stops early once `tokens` has more
/// than `max_tokens` entries. Returns whether it read the whole normal form.
pub fn read_tokens(
    machine: &mut Machine,
    host: &mut impl Host,
    tokens: &mut List<Token>,
    max_tokens: usize,
) -> Result<bool> {
    read_tokens_under(0, machine, host, tokens, max_tokens)
}

/// Like [`read_tokens`], but reads the value as if it were under `depth` lambdas, so the value may contain
/// the variables numbered from 0 to `depth - 1`.
pub fn read_tokens_under(
    depth: u32,
    machine: &mut Machine,
    host: &mut impl Host,
    tokens: &mut List<Token>,
    max_tokens: usize,
) -> Result<bool> {
    let mut reader = TokenReader {
        tokens,
        max_tokens,
        is_whole: true,
    };
    Walk::new(machine, host, false).run(&mut reader, depth)?;
    Ok(reader.is_whole)
}

impl<H: Host> NormalFormReader<H> for TokenReader<'_> {
    /// The number of lambdas around the value.
    type Place = u32;
    type Note = ();

    #[inline(always)]
    fn open(&mut self, walk: &mut Walk<H, Self>, depth: u32) -> Result<Parts<u32>> {
        if self.tokens.len() > self.max_tokens {
            self.is_whole = false;
            walk.stop();
            return Ok(Parts::None);
        }
        Ok(match walk.outside(depth)? {
            Outside::Lambdas(variables) => {
                self.tokens.extend(repeat_n(Token::Lam, variables.len()))?;
                Parts::Body(variables.clone(), variables.end)
            }
            Outside::Call(leaf, arguments) => {
                (0..arguments).try_for_each(|_| self.tokens.push(Token::App))?;
                self.tokens.push(leaf)?;
                Parts::Arguments(arguments, depth)
            }
            Outside::Context(..) => unreachable!("this reader asks for no contexts"),
        })
    }
}
