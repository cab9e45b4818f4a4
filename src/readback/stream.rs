//! The normal form as tokens, from the first on.
//!
//! A function is applied to new variables, which are numbered by their depth. A variable with
//! arguments is stuck, and its arguments are read in turn.

use crate::error::Result;
use crate::machine::{Host, Machine, Shape};
use crate::term::Token;

/// How many values are read between two accounts of the memory held.
const CHARGE_INTERVAL: u32 = 1024;
/// Covers a token, and the tables and text that are made from it.
pub const BYTES_PER_TOKEN: usize = 5 * size_of::<Token>();

/// The token for the head of a neutral value that is read at this depth, unless that is a context.
#[inline(always)]
pub fn leaf_of(head: Shape, depth: u32) -> Option<Token> {
    match head {
        Shape::Variable(level) => Some(Token::Var(depth - 1 - level)),
        Shape::Free(name) => Some(Token::Free(name)),
        _ => None,
    }
}

/// Appends to `tokens` until there are more than `max_tokens`. Returns whether it got to the end.
pub fn read_tokens(
    machine: &mut Machine,
    host: &mut impl Host,
    tokens: &mut Vec<Token>,
    max_tokens: usize,
) -> Result<bool> {
    // The depth of each value on the machine's stack.
    let mut depths = vec![0];
    let mut until_charge = CHARGE_INTERVAL;
    while let Some(depth) = depths.pop() {
        if tokens.len() > max_tokens {
            return Ok(false);
        }
        until_charge -= 1;
        if until_charge == 0 {
            until_charge = CHARGE_INTERVAL;
            machine.charge(BYTES_PER_TOKEN * tokens.len() + 4 * depths.capacity());
        }
        let (head, arguments) = machine.unwind(host)?;
        for _ in 0..arguments {
            depths.push(depth);
            tokens.push(Token::App);
        }
        if let Some(leaf) = leaf_of(head, depth) {
            tokens.push(leaf);
        } else {
            // The lambdas come first, since the body may never be found.
            let variables = machine.parameters(depth)?;
            tokens.extend(variables.clone().map(|_| Token::Lam));
            depths.push(variables.end);
            machine.apply_to_variables(variables, host)?;
        }
    }
    Ok(true)
}
