//! The *trail*: the path from the root of a term to one of its subterms, which says where two terms differ.
//! In `\x.x a b`, the trail to `b` is shown as `body, argument 2`.

use std::fmt;

use num_bigint::BigUint;

use crate::error::Result;
use crate::machine::{Account, Charge, List};

/// The most entries of a trail that are displayed. A longer trail is shown as its start and its end, with the
/// middle left out.
const MAX_SHOWN: usize = 12;

/// One step down from a term to one of its subterms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Move {
    Body,
    /// Into the argument with this number, counting from 1.
    Argument(u64),
    /// Into a hole of a context that both terms have at this place.
    Hole,
}

/// A path from the root of a term, run-length encoded: each move is stored with the number of times that it
/// is repeated.
pub struct Trail {
    moves: List<(Move, u64)>,
    /// The repeat counts of skipped chains, which may not fit in a `u64`. Each comes with the index of its
    /// entry in `moves`.
    long_counts: List<(usize, BigUint)>,
    digits: Charge,
}

impl Trail {
    pub fn new(account: &Account) -> Self {
        Self {
            moves: List::new(account),
            long_counts: List::new(account),
            digits: account.empty_charge(),
        }
    }

    pub fn len(&self) -> usize {
        self.moves.len()
    }

    pub fn truncate(&mut self, length: usize) {
        self.moves.truncate(length);
        while let Some((_, count)) = self.long_counts.pop_if(|long| long.0 >= length) {
            self.digits.lower_to(self.digits.bytes() - bytes_of(&count));
        }
    }

    /// Appends the move `next`, by raising the count of the last entry if that is the same move. The first
    /// `fixed` entries are never changed, because a waiting task will cut the trail back to them.
    pub fn extend(&mut self, next: Move, fixed: usize) -> Result<()> {
        match self.moves[fixed..].last_mut() {
            Some((last, count)) if *last == next => *count += 1,
            _ => self.moves.push((next, 1))?,
        }
        Ok(())
    }

    /// Appends `length` moves into the first argument, which is the path through a chain `f (f (…))` of
    /// `length` calls.
    pub fn pass_chain(&mut self, length: BigUint) -> Result<()> {
        self.digits.set(self.digits.bytes() + bytes_of(&length))?;
        self.long_counts.push((self.moves.len(), length))?;
        self.moves.push((Move::Argument(1), 0))
    }
}

fn bytes_of(count: &BigUint) -> usize {
    32 + count.bits() as usize / 8
}

impl fmt::Display for Trail {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |start: usize, row: &[(Move, u64)]| {
            let is_in_row = |long: &&(usize, BigUint)| (start..start + row.len()).contains(&long.0);
            let long: BigUint = self
                .long_counts
                .iter()
                .filter(is_in_row)
                .map(|long| &long.1)
                .sum();
            let count = long + row.iter().map(|(_, count)| count).sum::<u64>();
            let name = match row[0].0 {
                Move::Body => "body".to_owned(),
                Move::Argument(nth) => format!("argument {nth}"),
                Move::Hole => return "through a repeated pattern".to_owned(),
            };
            if count.bits() == 1 {
                name
            } else {
                format!("{name} × {count}")
            }
        };
        let rows = || self.moves.chunk_by(|a, b| a.0 == b.0);
        let (total, mut start, mut shown) = (rows().count(), 0, Vec::new());
        for (nth, row) in rows().enumerate() {
            if nth < MAX_SHOWN / 2 || total - nth <= MAX_SHOWN / 2 {
                shown.push(describe(start, row));
            } else if nth == MAX_SHOWN / 2 {
                shown.push(format!("({} more)", total - MAX_SHOWN));
            }
            start += row.len();
        }
        if shown.is_empty() {
            shown.push("the top".to_owned());
        }
        out.write_str(&shown.join(", "))
    }
}
