//! From lambda terms to combinators, and from combinators to birds.
//!
//! The compact route simplifies the term, abstracts its variables over many birds ([`compact`]),
//! and writes the tree as a staggered flock ([`flock`]). The classic route goes through [`ski`] and
//! [`jot`]. Both keep the β-normal form exactly.

mod compact;
mod flock;
mod forest;
mod jot;
mod numerals;
mod ski;

pub use jot::to_jot;
pub use ski::{Eta, to_ski};

use crate::error::Result;
use crate::optimise::shrink;
use crate::term::{Combinator, Term, Token};
use forest::Lifting;

/// Closed functions of up to this many birds are written out at each use. The best size depends
/// on how deep the uses are, so several are tried.
const REPEAT_SIZES: [u32; 5] = [2, 4, 8, 16, 32];

/// Nodes of the largest term for which the default route tries them all. Beyond, it takes the middle one.
const MAX_SEARCHED_NODES: usize = 1 << 18;

/// How to translate a term to birds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Route {
    /// Few birds, which run as fast as their source
    #[default]
    Compact,
    /// Through SKI and Jot, which takes many more
    Jot,
    /// The fewest birds, which may run slower
    Shortest,
}

/// A Birb program with the same β-normal form as `term`.
pub fn transpile(term: &Term, route: Route) -> Result<Vec<Combinator>> {
    term.require_closed("Birb")?;
    if route == Route::Jot {
        return jot::to_birds(&to_jot(&to_ski(
            &term.expand()?.tokens,
            Eta::Exact,
            usize::MAX,
        )?)?);
    }
    let simplified = shrink(&term.tokens);
    let is_searched = route == Route::Shortest || simplified.size() <= MAX_SEARCHED_NODES;
    let repeat_sizes = if is_searched {
        &REPEAT_SIZES[..]
    } else {
        &REPEAT_SIZES[2..3]
    };
    let lifting = if route == Route::Shortest {
        Lifting::Anything
    } else {
        Lifting::OnlyValues
    };
    let translate = |size: &u32| {
        compact::to_tree(&simplified, *size, lifting).map(|tree| flock::arrange(&tree))
    };
    let length =
        |candidate: &Result<Vec<Combinator>>| candidate.as_ref().map_or(usize::MAX, Vec::len);
    // A tree of birds may well be shorter as it stands.
    let is_birb = |token: &Token| match token {
        Token::Combinator(bird) => bird.is_birb(),
        other => *other == Token::App,
    };
    let as_it_stands = term
        .tokens
        .iter()
        .all(is_birb)
        .then(|| Ok(flock::arrange(&term.tokens)));
    let candidates = repeat_sizes.iter().map(translate).chain(as_it_stands);
    candidates.min_by_key(length).expect("there are candidates")
}
