//! The transpiler: turns a lambda term into combinators by bracket abstraction, and the combinators into a
//! flock.
//!
//! ```text
//! term:         \x.f (g (h x))        where f, g and h stand for birds
//! combinators:  🐧 f (🐧 g h)
//! flock:        a row of birds that reduces to that tree when it is bracketed from the middle outward
//! ```
//!
//! The routes `compact` and `shortest` simplify the term, remove its variables using many kinds of bird
//! ([`compact`]), and write the resulting tree as a flock ([`flock`]). The route `jot` goes through [`ski`]
//! and [`jot`]. Every route keeps the β-normal form exactly, so none may take an η-step that would change it.
//! The term must be closed, since a flock has no variables.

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

/// The values to try for `repeat_size`: a closed function of at most that many birds is copied to each use,
/// instead of being passed there as a variable. Passing it costs more birds the deeper the uses are, so no
/// one value is best for every term.
const REPEAT_SIZES: [u32; 5] = [2, 4, 8, 16, 32];
/// The default route tries every value in [`REPEAT_SIZES`] only for a term of at most this many nodes. For a
/// larger term it takes the first value, which suits such a term best, since most uses of its functions are
/// deep inside data.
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

/// Returns the text of a Birb program with the same β-normal form as the term `given`, which must be closed.
pub fn transpile(given: impl Borrow<Term>, route: Route) -> Result<String> {
    let birds = to_flock(given, route)?;
    // A bird takes four bytes. The extra byte lets the caller append a newline without reallocating.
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
    let arrange = |leaves: flock::Leaves| match route {
        Route::Shortest if leaves.is_flock() => leaves.birds,
        _ => flock::arrange(leaves),
    };
    // If the term has only birds and applications, it is also written as a flock without being simplified,
    // since that may well be shorter.
    let is_birb = |token: &Token| match token {
        Token::Combinator(bird) => bird.is_birb(),
        other => *other == Token::App,
    };
    let as_it_stands = (term.tokens.iter().all(is_birb))
        .then(|| Ok(arrange(term.tokens.iter().copied().collect())));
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
        let flock = leaves.map(arrange);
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
