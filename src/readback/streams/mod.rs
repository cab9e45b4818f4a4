//! The output of a stream function, an item at a time.

mod list;
mod numerals;

pub use list::ListReader;
pub use numerals::next_numeral;
