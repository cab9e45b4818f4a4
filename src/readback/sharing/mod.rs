//! Reads a normal form as a directed acyclic graph. A value that is shared on the heap is read once and
//! becomes one node, so the graph can be exponentially smaller than the written-out term.

mod eta;
mod form;
mod reader;

pub use form::SharedForm;
pub use reader::{SharingPurpose, read_shared};
