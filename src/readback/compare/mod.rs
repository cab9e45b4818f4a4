//! Comparing two normal forms side by side, without building either.

mod chains;
mod pair;
mod reader;
mod trail;

pub use pair::TermHead;
pub use reader::{Mismatch, compare};
