//! Fixed limits on input. `docs/limits.md` states them for users.

use crate::budget;
use crate::error::{Error, Result};

/// The most bytes in one source file.
pub const SOURCE_BYTES: usize = 256 << 20;
/// The most nodes in one term, counted with numerals and macros expanded. This also bounds the depth of
/// nesting.
pub const TERM_NODES: usize = 64_000_000;
/// The largest numeral literal.
pub const NUMERAL: u32 = 10_000_000;
/// The most words of bytecode in one program.
pub const CODE_WORDS: usize = 1 << 28;

/// Fails if `nodes` exceeds [`TERM_NODES`]. Parsers call this for each piece of text that they read, so it
/// also checks the [`budget`] for them.
#[inline]
pub fn check_term_size(nodes: usize) -> Result<()> {
    if nodes > TERM_NODES {
        return Err(Error::input(format!(
            "the term is larger than the limit of {TERM_NODES} nodes"
        )));
    }
    budget::tick()
}
