//! The *primitives*: functions on the standard library's integers that the machine can compute by itself.
//!
//! An integer is a pure term that chooses among four cases: 0, -1, twice an integer, and twice an integer plus
//! one. So 2 is `λz m e o.e (λz m e o.o (λz m e o.z))`. A primitive's [definition](definitions) is a pure term too, and
//! stays its meaning. Three parts of the crate work together:
//!
//! 1. `optimise::integers` finds the terms that equal a definition, whatever they are called.
//! 2. `lift::library` writes all definitions as the same first blocks of every such program.
//! 3. The machine recognises those blocks. If the operands of a call are integers, it computes the result
//!    with a machine word or with [`large`] numbers. Otherwise it runs the definition.

mod definitions;
pub mod large;
pub mod library;
mod table;
pub mod tuning;

pub use definitions::definitions;
pub use table::{Linked, Primitive, Shortcut};
