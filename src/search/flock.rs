//! Programs in the order in which they grow: the middle bird, then one on the left, one on the
//! right, and so on. Every prefix in this order is an inner flock.

use crate::term::{Combinator, Family};

pub const BIRDS: u64 = 15;

/// Whether the bird at `position` goes on the left, and so is the function.
pub fn goes_left(position: usize) -> bool {
    position % 2 == 1
}

/// Appends the `count` birds whose digits, in base 15, are `number`.
pub fn extend(flock: &mut Vec<Combinator>, mut number: u64, count: usize) {
    for _ in 0..count {
        flock.push(Combinator::from_index((number % BIRDS) as usize));
        number /= BIRDS;
    }
}

/// The birds of a written program.
pub fn from_text(text: &str) -> Vec<Combinator> {
    let mut birds = text.chars().filter_map(|glyph| Family::Birb.find(glyph));
    let outside_in = (0..birds.clone().count()).rev().filter_map(|at| {
        if goes_left(at) {
            birds.next()
        } else {
            birds.next_back()
        }
    });
    let mut flock: Vec<Combinator> = outside_in.collect();
    flock.reverse();
    flock
}

/// The program as it is written.
pub fn text(flock: &[Combinator]) -> String {
    let side = |left: bool| {
        (0..flock.len())
            .filter(move |at| goes_left(*at) == left)
            .map(|at| flock[at].glyph())
    };
    side(true).rev().chain(side(false)).collect()
}
