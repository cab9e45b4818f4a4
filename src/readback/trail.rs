//! The way from the top of a term to a place in it.

use std::fmt;

use num_bigint::BigUint;

/// A longer trail is shown by its two ends.
const MAX_SHOWN: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Move {
    Body,
    /// Counting from 1.
    Argument(u64),
    /// Through a context that both terms have, to one of its holes.
    Hole,
}

/// Moves, each with how often it is made in a row.
#[derive(Default)]
pub struct Trail(Vec<(Move, BigUint)>);

impl Trail {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn bytes(&self) -> usize {
        2 * size_of_val(&*self.0)
    }

    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    /// Leaves the first `fixed` entries as they are, for whatever will come back to them.
    pub fn extend(&mut self, next: Move, count: BigUint, fixed: usize) {
        match self.0[fixed..].last_mut() {
            Some((last, so_far)) if *last == next => *so_far += count,
            _ => self.0.push((next, count)),
        }
    }
}

impl fmt::Display for Trail {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |row: &[(Move, BigUint)]| {
            let count: BigUint = row.iter().map(|(_, count)| count).sum();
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
        let rows: Vec<_> = self.0.chunk_by(|a, b| a.0 == b.0).collect();
        let mut shown: Vec<String> = Vec::new();
        for (nth, row) in rows.iter().enumerate() {
            if nth < MAX_SHOWN / 2 || rows.len() - nth <= MAX_SHOWN / 2 {
                shown.push(describe(row));
            } else if nth == MAX_SHOWN / 2 {
                shown.push(format!("({} more)", rows.len() - MAX_SHOWN));
            }
        }
        if shown.is_empty() {
            shown.push("the top".to_owned());
        }
        out.write_str(&shown.join(", "))
    }
}
