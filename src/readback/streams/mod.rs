//! Reads the list that a stream function returns, one item at a time, so that output is written as it is
//! computed.

mod fault;
mod list;
mod numerals;

pub use list::ListReader;
pub use numerals::next_numeral;
