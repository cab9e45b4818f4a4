//! Programs in the order in which they grow: the middle bird, then one on the left, one on the
//! right, and so on. Every prefix in this order is an inner run.

use crate::term::Combinator;

pub const BIRDS: u64 = 15;

/// Whether the bird at `position` goes on the left, and so is the function.
pub fn goes_left(position: usize) -> bool {
    position % 2 == 1
}

/// Appends the `count` birds whose digits, in base 15, are `number`.
pub fn extend(run: &mut Vec<Combinator>, mut number: u64, count: usize) {
    for _ in 0..count {
        run.push(Combinator::from_index((number % BIRDS) as usize));
        number /= BIRDS;
    }
}

/// The program as it is written.
pub fn text(run: &[Combinator]) -> String {
    let side = |left: bool| {
        (0..run.len())
            .filter(move |at| goes_left(*at) == left)
            .map(|at| run[at].glyph())
    };
    side(true).rev().chain(side(false)).collect()
}
