//! Compares two normal forms by walking them side by side, without writing either of them out.

mod chains;
mod pair;
mod reader;
mod trail;

pub use pair::TermHead;
pub use reader::{Mismatch, compare};
