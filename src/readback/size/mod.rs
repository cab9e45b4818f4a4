//! Computes the length in BLC of a normal form from its shared graph, without writing the normal form out.

mod amount;
mod bits;
mod measure;
mod numeral;
mod summary;

pub use bits::{Bits, Magnitude};
