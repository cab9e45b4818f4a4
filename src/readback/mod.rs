//! From values on the machine back to terms. Each reader takes the value on top of its stack.

mod list;
mod numerals;
mod replay;
mod rewritten;
mod shared;
mod size;
mod stream;

pub use list::ListReader;
pub use numerals::next_numeral;
pub use rewritten::finish_rewriting;
pub use shared::{SharedForm, SharedNode};
pub use stream::{Collector, Sink, collect, read_normal_form};
