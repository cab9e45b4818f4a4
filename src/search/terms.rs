//! Numbers all closed lambda terms of one length in binary lambda calculus, and builds a term from its
//! number. This is known as unranking. It lets any thread or shard start at any term.

use super::population::{Buffers, Population, sample_generator};
use super::results::Sampling;
use super::subject::Subject;
use crate::print::{Blc, Printer};
use crate::term::Token;

pub struct Terms {
    bits: usize,
    /// `counts[depth][length]` is the number of terms of `length` bits that can stand under `depth` lambdas,
    /// which means that their free de Bruijn indices are below `depth`.
    counts: Vec<Vec<u64>>,
    sampling: Option<Sampling>,
}

impl Terms {
    pub fn new(bits: usize, sampling: Option<Sampling>) -> Self {
        let mut counts = vec![vec![0; bits + 1]; bits / 2 + 2];
        for depth in (0..=bits / 2).rev() {
            for length in 2..=bits - 2 * depth {
                let row = &counts[depth];
                let applications = (0..=length - 2).map(|left| row[left] * row[length - 2 - left]);
                counts[depth][length] = counts[depth + 1][length - 2]
                    + applications.sum::<u64>()
                    + u64::from(length - 2 < depth);
            }
        }
        Self {
            bits,
            counts,
            sampling,
        }
    }

    fn count(&self) -> u64 {
        self.counts[0][self.bits]
    }

    /// Appends to `tokens` the term with this `number` among the terms of `length` bits under `depth`
    /// lambdas. In the numbering, lambdas come first, then applications in order of the length of their
    /// function, and last the variable of that length.
    fn write(&self, mut depth: usize, mut length: usize, mut number: u64, tokens: &mut Vec<Token>) {
        'term: loop {
            let inside = length - 2;
            let Some(rest) = number.checked_sub(self.counts[depth + 1][inside]) else {
                tokens.push(Token::Lam);
                (depth, length) = (depth + 1, inside);
                continue;
            };
            number = rest;
            let row = &self.counts[depth];
            for left in 2..inside.saturating_sub(1) {
                let arguments = row[inside - left];
                let Some(rest) = number.checked_sub(row[left] * arguments) else {
                    tokens.push(Token::App);
                    self.write(depth, left, number / arguments, tokens);
                    (length, number) = (inside - left, number % arguments);
                    continue 'term;
                };
                number = rest;
            }
            return tokens.push(Token::Var(inside as u32));
        }
    }

    fn tokens_of(&self, item: u64, tokens: &mut Vec<Token>) {
        let number = match self.sampling {
            Some(sampling) => sample_generator(sampling, item).u64(..self.count()),
            None => item,
        };
        tokens.clear();
        self.write(0, self.bits, number, tokens);
    }
}

impl Population for Terms {
    fn items(&self) -> u64 {
        match self.sampling {
            Some(sampling) if self.count() > 0 => sampling.samples.unwrap_or(u64::MAX),
            _ => self.count(),
        }
    }

    fn subject<'b>(&self, item: u64, buffers: &'b mut Buffers) -> Subject<'b> {
        self.tokens_of(item, &mut buffers.tokens);
        Subject::Term(&buffers.tokens)
    }

    fn programs(&self, item: u64) -> Vec<String> {
        let mut tokens = Vec::new();
        self.tokens_of(item, &mut tokens);
        vec![Blc(&[]).text(tokens).expect("the term is closed")]
    }
}
