//! Flocks in *growth order*: the middle bird, then the bird on its left, the bird on its right, and so on
//! outward. The flock `abcde` is stored as `c b d a e`. Every prefix in this order is an inner flock.

use crate::term::{Combinator, Family};

pub const BIRDS: u64 = 15;

/// Whether the bird at `position`, counting from 0 at the middle of the flock outward, is added on the left.
/// A bird on the left is applied to the inner flock, and a bird on the right is the inner flock's argument.
pub fn goes_left(position: usize) -> bool {
    position % 2 == 1
}

/// Appends `count` birds to `flock`. Their indices are the lowest `count` digits of `number` in base 15,
/// lowest digit first.
pub fn extend(flock: &mut Vec<Combinator>, mut number: u64, count: usize) {
    for _ in 0..count {
        flock.push(Combinator::from_index((number % BIRDS) as usize));
        number /= BIRDS;
    }
}

/// Parses a written flock into its birds, from the middle outward: `abcde` gives `c b d a e`.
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

/// Writes out a flock whose birds are given from the middle outward: `c b d a e` gives `abcde`.
pub fn text(flock: &[Combinator]) -> String {
    let side = |left: bool| {
        (0..flock.len())
            .filter(move |at| goes_left(*at) == left)
            .map(|at| flock[at].glyph())
    };
    side(true).rev().chain(side(false)).collect()
}
