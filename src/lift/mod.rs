//! Lambda lifting: from a graph to blocks of bytecode.
//!
//! [`closures`] cuts the term into closures and finds what each captures. [`emit`] numbers their
//! slots and writes their blocks. If the captures would outgrow the term, [`narrow`] rewrites it first.

mod closures;
mod emit;
mod library;
mod lifter;
mod narrow;

pub use closures::ArgumentPassing;
pub use library::library_length_in;
pub use lifter::Lifter;
