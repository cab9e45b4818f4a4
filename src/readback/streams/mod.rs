//! The output of a stream function, an item at a time.

mod fault;
mod list;
mod numerals;

pub use list::ListReader;
pub use numerals::next_numeral;
