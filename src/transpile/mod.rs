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

use std::borrow::Borrow;

use crate::error::Result;
use crate::optimise::shrink;
use crate::term::{Combinator, Term, Token};
use forest::Lifting;

/// Closed functions of up to this many birds are written out at each use. The best size depends
/// on how deep the uses are, so several are tried.
const REPEAT_SIZES: [u32; 5] = [2, 4, 8, 16, 32];
/// Nodes of the largest term for which the default route tries them all. Beyond, it takes the first,
/// which suits a large term best, since most of its uses are deep in data.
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
pub fn transpile(given: impl Borrow<Term>, route: Route) -> Result<String> {
    let birds = to_flock(given, route)?;
    // With room for a newline.
    let mut text = String::with_capacity(4 * birds.len() + 1);
    text.extend(birds.into_iter().map(Combinator::glyph));
    Ok(text)
}

fn to_flock(given: impl Borrow<Term>, route: Route) -> Result<Vec<Combinator>> {
    let term = given.borrow();
    term.require_closed("Birb")?;
    if route == Route::Jot {
        return jot::to_birds(&to_jot(&to_ski(
            &term.expand()?.tokens,
            Eta::Exact,
            usize::MAX,
        )?)?);
    }
    // A tree of birds may well be shorter as it stands.
    let is_birb = |token: &Token| match token {
        Token::Combinator(bird) => bird.is_birb(),
        other => *other == Token::App,
    };
    let as_it_stands = (term.tokens.iter().all(is_birb))
        .then(|| Ok(flock::arrange(term.tokens.iter().copied().collect())));
    let simplified = shrink(given)?;
    let is_thorough = route == Route::Shortest || simplified.size() <= MAX_SEARCHED_NODES;
    let lifting = if route == Route::Shortest {
        Lifting::Anything
    } else {
        Lifting::OnlyValues
    };
    let length = |flock: &Result<Vec<Combinator>>| flock.as_ref().map_or(usize::MAX, Vec::len);
    let (mut best, mut next_that_differs): (Option<Result<Vec<Combinator>>>, u32) = (None, 0);
    for &size in &REPEAT_SIZES[..if is_thorough { REPEAT_SIZES.len() } else { 1 }] {
        if size < next_that_differs {
            continue;
        }
        let leaves = compact::to_tree(&simplified, size, lifting).and_then(|translation| {
            next_that_differs = translation.least_unrepeated;
            Ok(translation.forest.tokens(translation.root)?.collect())
        });
        let flock = leaves.map(flock::arrange);
        if best
            .as_ref()
            .is_none_or(|best| length(&flock) < length(best))
        {
            best = Some(flock);
        }
    }
    best.into_iter()
        .chain(as_it_stands)
        .min_by_key(length)
        .expect("the first size is always tried")
}
