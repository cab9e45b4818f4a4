//! The size of a shared normal form.

mod amount;
mod measure;
mod summary;

pub use measure::Bits;
