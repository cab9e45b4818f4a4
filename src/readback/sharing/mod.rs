//! The normal form as a graph, in which each value on the heap is read back once.

mod eta;
mod form;
mod reader;

pub use form::SharedForm;
pub use reader::{SharingPurpose, read_shared};
