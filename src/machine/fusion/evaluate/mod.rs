//! Running a closure aside, on unknown arguments and with a little effort.
//!
//! This is the machine of `vm-spec/machine.md` once more, over a [graph](super::graph). It reads the heap
//! but evaluates nothing there: to it, a thunk is as unknown as a variable. The [`evaluator`] runs one
//! body, [`run`] finds a weak head normal form with help from [`closed`], and [`simplify`] goes on inside that.

mod closed;
mod evaluator;
mod run;
mod simplify;

pub use evaluator::{FusedBlockFacts, GaveUp, Mark, PartialEvaluator, Stacks, arity_of};
