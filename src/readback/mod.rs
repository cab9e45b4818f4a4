//! From values on the machine back to terms. Each reader takes the value on top of its stack.

mod amount;
mod compare;
mod curiosity;
mod eta;
mod list;
mod numerals;
mod rewritten;
mod shared;
mod size;
mod stream;
mod summary;
mod trail;

pub use compare::{Head, Mismatch, compare};
pub use curiosity::Curiosity;
pub use list::ListReader;
pub use numerals::next_numeral;
pub use rewritten::finish_rewriting;
pub use shared::{SharedForm, SharedNode};
pub use size::Bits;
pub use stream::{BYTES_PER_TOKEN, leaf_of, read_tokens};
