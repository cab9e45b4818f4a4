//! Lambda lifting: turns a graph into blocks of bytecode. Each function and each thunk becomes a block, which
//! gets its free variables as captures.
//!
//! ```text
//! λf x.f (g x)   becomes   block 1, a function of f and x that captures g:
//!                              make a closure t of block 2; push t; enter f
//!                          block 2, a thunk that captures g and x:
//!                              push x; enter g
//! ```
//!
//! Variables and constants need no block. Neither does the lambda of a `let`, unless the term has effects and
//! so must be kept as written.
//!
//! [`closures`] cuts the term into closures and finds what each one captures. [`emit`] numbers their slots
//! and writes their blocks. If the lists of captures would be far larger than the term, [`narrow`] rewrites
//! the term first.

mod closures;
mod emit;
mod library;
mod lifter;
mod narrow;

pub use closures::ArgumentPassing;
pub use library::library_length_in;
pub use lifter::Lifter;
