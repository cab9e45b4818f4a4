//! The normal form, one token at a time, in no more space than its pending arguments take.
//!
//! A function is applied to new variables, which are numbered by their depth. A variable with
//! arguments is stuck, and its arguments are read in turn.

use std::ops::Range;

use crate::error::Result;
use crate::machine::{Host, Machine, Shape};
use crate::term::{Nesting, Token};

#[derive(Default)]
pub struct NormalForm {
    nesting: Nesting,
    /// The variables for the function on top. Their lambdas are given out before it is applied,
    /// since that may never end.
    parameters: Range<u32>,
    is_complete: bool,
}

impl NormalForm {
    #[inline(always)]
    pub fn next(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<Token>> {
        if self.is_complete {
            return Ok(None);
        }
        let depth = self.nesting.depth();
        if self.parameters.start != self.parameters.end {
            if depth < self.parameters.end {
                return Ok(Some(self.give(Token::Lam)));
            }
            machine.apply_to_variables(std::mem::take(&mut self.parameters), host)?;
        }
        Ok(Some(match machine.force(host)? {
            Shape::Stuck => {
                machine.split();
                self.give(Token::App)
            }
            Shape::Variable(level) => {
                machine.discard();
                self.give(Token::Var(depth - 1 - level))
            }
            Shape::Free(name) => {
                machine.discard();
                self.give(Token::Free(name))
            }
            Shape::Closure(_) | Shape::Partial => {
                self.parameters = machine.parameters(depth)?;
                self.give(Token::Lam)
            }
        }))
    }

    #[inline(always)]
    fn give(&mut self, token: Token) -> Token {
        self.is_complete = self.nesting.advance(token);
        token
    }

    pub fn bytes(&self) -> usize {
        self.nesting.bytes()
    }
}

/// The whole normal form, or `None` if it has more than `max_tokens`. Each token is charged to
/// the memory limit at `token_bytes`, which should cover what the caller will build from it.
pub fn collect(
    machine: &mut Machine,
    host: &mut impl Host,
    max_tokens: usize,
    token_bytes: usize,
) -> Result<Option<Vec<Token>>> {
    let mut reader = NormalForm::default();
    let mut tokens = Vec::new();
    while let Some(token) = reader.next(machine, host)? {
        if tokens.len() == max_tokens {
            return Ok(None);
        }
        tokens.push(token);
        machine.charge(token_bytes * tokens.len());
    }
    Ok(Some(tokens))
}
