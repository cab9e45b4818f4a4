//! Compares the start of a normal form with a wanted normal form, exactly or up to η.
//!
//! Up to η, the wanted term must be βη-normal. A β-normal form then equals it just if it is an η-expansion of
//! it: wherever the wanted term has k lambdas and j arguments, the other has k + n lambdas and j + n arguments,
//! and its last n arguments are, up to η, its last n variables.
//!
//! ```text
//! wanted:   \f.f
//! equal:    \f x.f x      \f x.f (\y.x y)
//! ```

use crate::readback::Bits;
use crate::term::{Token, subterm_ends, total_blc_bits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    Equal,
    Different,
    /// The start agrees as far as it goes, but is not the whole normal form.
    Open,
}

/// A closed normal form to compare others with.
pub struct Pattern {
    tokens: Vec<Token>,
    ends: Vec<u32>,
    bits: Bits,
    is_up_to_eta: bool,
}

/// What a subterm of the other normal form must equal.
#[derive(Clone, Copy)]
enum Expected {
    /// The pattern's subterm that starts at the token `at`, which has `depth` lambdas around it.
    Subterm { at: usize, depth: usize },
    /// The other normal form's variable with this de Bruijn level.
    Variable(usize),
}

/// Removes the leading tokens that equal `token`, and returns their number.
fn take_run(tokens: &mut &[Token], token: Token) -> usize {
    let count = tokens.iter().take_while(|it| **it == token).count();
    *tokens = &tokens[count..];
    count
}

impl Pattern {
    pub fn new(tokens: Vec<Token>, is_up_to_eta: bool) -> Self {
        Self {
            ends: subterm_ends(&tokens),
            bits: Bits::Exact(total_blc_bits(&tokens).into()),
            tokens,
            is_up_to_eta,
        }
    }

    /// Whether a normal form with this size can be equal to the pattern.
    pub fn may_have(&self, bits: &Bits) -> bool {
        self.bits == *bits || self.is_up_to_eta && self.bits < *bits
    }

    /// How many tokens of a normal form are worth reading, in a search with this `budget` of steps. An
    /// η-expansion can have any length.
    pub fn tokens_to_read(&self, budget: u64) -> usize {
        self.tokens.len()
            + if self.is_up_to_eta {
                budget as usize
            } else {
                0
            }
    }

    /// Compares the pattern with a closed normal form that begins with the tokens `start`.
    pub fn fit(&self, start: &[Token]) -> Fit {
        match self.is_up_to_eta {
            true => self.fit_up_to_eta(start),
            false if start == self.tokens => Fit::Equal,
            false if self.tokens.starts_with(start) => Fit::Open,
            false => Fit::Different,
        }
    }

    fn fit_up_to_eta(&self, mut rest: &[Token]) -> Fit {
        // Each pending entry comes with the number of lambdas around its place in the other normal form.
        let mut pending = vec![(Expected::Subterm { at: 0, depth: 0 }, 0)];
        // For each of the pattern's lambdas around the current place, the level of the matching lambda.
        let mut levels: Vec<usize> = Vec::new();
        while let Some((expected, outside)) = pending.pop() {
            let inside = outside + take_run(&mut rest, Token::Lam);
            let arguments = take_run(&mut rest, Token::App);
            let Some(&Token::Var(index)) = rest.split_off_first() else {
                return Fit::Open;
            };
            let first_argument = pending.len();
            let (head, first_added) = match expected {
                Expected::Variable(level) => (Some(level), outside),
                Expected::Subterm { at, depth } => {
                    let mut own = &self.tokens[at..];
                    let (lambdas, calls) = (
                        take_run(&mut own, Token::Lam),
                        take_run(&mut own, Token::App),
                    );
                    levels.truncate(depth);
                    levels.extend(outside..outside + lambdas);
                    let (mut at, depth) = (at + lambdas + calls + 1, depth + lambdas);
                    for _ in 0..calls {
                        pending.push((Expected::Subterm { at, depth }, inside));
                        at = self.ends[at] as usize;
                    }
                    // A damaged result file can give a pattern with a redex, which nothing equals.
                    let head = match own[0] {
                        Token::Var(index) => levels.iter().nth_back(index as usize).copied(),
                        _ => None,
                    };
                    (head, outside + lambdas)
                }
            };
            pending.extend((first_added..inside).map(|level| (Expected::Variable(level), inside)));
            if first_added > inside
                || head != Some(inside - 1 - index as usize)
                || pending.len() - first_argument != arguments
            {
                return Fit::Different;
            }
            pending[first_argument..].reverse();
        }
        Fit::Equal
    }
}
