//! Fixed limits on input. `docs/limits.md` states them for users.

use crate::budget;
use crate::error::{Error, Result};

/// Bytes in one source file.
pub const SOURCE_BYTES: usize = 256 << 20;
/// Nodes in one term, with numerals and macros written out. This also bounds nesting.
pub const TERM_NODES: usize = 64_000_000;
/// The largest numeral literal.
pub const NUMERAL: u32 = 10_000_000;
/// Words of bytecode in one program.
pub const CODE_WORDS: usize = 1 << 28;

/// Refuses a term of more than [`TERM_NODES`] nodes. Parsers call this as they go, so it checks the [`budget`] too.
#[inline]
pub fn check_term_size(nodes: usize) -> Result<()> {
    if nodes > TERM_NODES {
        return Err(Error::input(format!(
            "the term is larger than the limit of {TERM_NODES} nodes"
        )));
    }
    budget::tick()
}
