//! The *primitives*: functions on the standard library's integers that the machine can compute directly.
//!
//! An integer is a pure term that chooses among four cases: 0, -1, twice an integer, and twice an integer
//! plus one. So 2 is `λz m e o.e (λz m e o.o (λz m e o.z))`. Each primitive has a [definition](definitions()),
//! which is a pure term too. Computing a primitive directly always gives the same result as running its
//! definition. Three parts of the crate work together:
//!
//! 1. `optimise::integers` finds the terms in a program that equal a definition, whatever their names are.
//! 2. `lift::library` starts every program that has such terms with the same blocks, which hold all the
//!    definitions.
//! 3. The machine recognises those blocks. If the operands of a call are integers, it computes the result in
//!    64 bits or with [`large`] numbers. Otherwise it runs the definition.

mod definitions;
pub mod large;
pub mod library;
mod table;
pub mod tuning;

pub use definitions::definitions;
pub use table::{Linked, Primitive, Shortcut};
