//! The normal form as a list of tokens.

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

/// Appends to `tokens` until there are more than `max_tokens`. Returns whether it got to the end.
pub fn read_tokens(
    machine: &mut Machine,
    host: &mut impl Host,
    tokens: &mut List<Token>,
    max_tokens: usize,
) -> Result<bool> {
    read_tokens_under(0, machine, host, tokens, max_tokens)
}

/// The same for a value in which the variables below `depth` may be free.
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
    /// The depth.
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
