//! The normal form, one token at a time, in no more space than its pending arguments take.
//!
//! A function is applied to new variables, which are numbered by their depth. A variable with
//! arguments is stuck, and its arguments are read in turn.

use super::replay::Replay;
use crate::error::Result;
use crate::machine::{Host, Machine, Shape};
use crate::term::Token;

/// How many values are read between two accounts of the memory held.
const CHARGE_INTERVAL: u32 = 1024;

/// How many replayed tokens count as a step.
const TOKENS_PER_STEP: usize = 16;

/// After so many calls of one variable, the next are read in batches of at most the second.
const LONG_STREAK: usize = 32;
const MAX_BATCH: usize = 256;

/// Takes the tokens of a normal form as they are found.
pub trait Sink<H> {
    /// Whether results are long enough to be worth a [`Replay`], and may take steps that depend on
    /// when collections happen.
    const REPLAYS: bool = false;

    fn token(&mut self, token: Token, host: &mut H) -> Result<()>;

    /// Takes an application and then `variable`, so many times.
    fn calls(&mut self, variable: Token, count: usize, host: &mut H) -> Result<()> {
        (0..count)
            .flat_map(|_| [Token::App, variable])
            .try_for_each(|token| self.token(token, host))
    }

    /// The memory that it holds, or will need for what it holds.
    fn bytes(&self) -> usize;

    fn has_had_enough(&self) -> bool {
        false
    }
}

/// Returns whether it got to the end of the term.
pub fn read_normal_form<H: Host, S: Sink<H>>(
    machine: &mut Machine,
    host: &mut H,
    sink: &mut S,
) -> Result<bool> {
    // The depth of each value on the machine's stack.
    let mut depths = vec![0];
    let mut replay = Replay::default();
    // How often in a row one variable has been called with one argument, as in a numeral.
    let (mut streak, mut last_head) = (0, Shape::Stuck);
    let mut until_charge = CHARGE_INTERVAL;
    while let Some(depth) = depths.pop() {
        if sink.has_had_enough() {
            return Ok(false);
        }
        until_charge -= 1;
        if until_charge == 0 {
            until_charge = CHARGE_INTERVAL;
            machine.charge(sink.bytes() + replay.bytes() + 4 * depths.capacity());
        }
        replay.settle(depths.len() + 1);
        let (head, arguments) = machine.unwind(host)?;
        for _ in 0..arguments {
            depths.push(depth);
            replay.note(Token::App);
            sink.token(Token::App, host)?;
        }
        let leaf = match head {
            Shape::Variable(level) => Some(Token::Var(depth - 1 - level)),
            Shape::Free(name) => Some(Token::Free(name)),
            _ => None,
        };
        if let Some(leaf) = leaf {
            replay.note(leaf);
            sink.token(leaf, host)?;
            streak = if arguments == 1 && head == last_head {
                streak + 1
            } else {
                0
            };
            last_head = head;
            if S::REPLAYS
                && streak >= LONG_STREAK
                && let Shape::Variable(level) = head
            {
                let mut calls = 0;
                let result = machine.unwind_calls(level, streak.min(MAX_BATCH), &mut calls, host);
                replay.note_calls(leaf, calls);
                sink.calls(leaf, calls, host)?;
                result?;
                streak = if calls == 0 { 0 } else { streak + calls };
            }
        } else if S::REPLAYS
            && let Some(tokens) = replay.recall((machine.fingerprint(), depth), depths.len())
        {
            machine.discard();
            for some in tokens.chunks(TOKENS_PER_STEP) {
                machine.step(host)?;
                for &token in some {
                    sink.token(token, host)?;
                }
            }
        } else {
            // The lambdas go out first, since the body may never be found.
            let variables = machine.parameters(depth)?;
            for _ in variables.clone() {
                replay.note(Token::Lam);
                sink.token(Token::Lam, host)?;
            }
            depths.push(variables.end);
            machine.apply_to_variables(variables, host)?;
        }
    }
    Ok(true)
}

/// Keeps the tokens, until there are more than `max_tokens`.
pub struct Collector {
    pub tokens: Vec<Token>,
    pub max_tokens: usize,
}

impl<H> Sink<H> for Collector {
    #[inline(always)]
    fn token(&mut self, token: Token, _: &mut H) -> Result<()> {
        self.tokens.push(token);
        Ok(())
    }

    fn bytes(&self) -> usize {
        // With the tables and the text that are made from them.
        5 * size_of_val(self.tokens.as_slice())
    }

    #[inline(always)]
    fn has_had_enough(&self) -> bool {
        self.tokens.len() > self.max_tokens
    }
}

/// The whole normal form, or `None` if it has more than about `max_tokens`.
pub fn collect(
    machine: &mut Machine,
    host: &mut impl Host,
    max_tokens: usize,
) -> Result<Option<Vec<Token>>> {
    let mut collector = Collector {
        tokens: Vec::new(),
        max_tokens,
    };
    Ok(read_normal_form(machine, host, &mut collector)?.then_some(collector.tokens))
}
