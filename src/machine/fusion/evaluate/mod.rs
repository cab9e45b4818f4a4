//! Symbolic evaluation: running a closure on unknown arguments, with limited effort, to find its simplified
//! form. This is the partial evaluator at the core of fusion.
//!
//! ```text
//! closure                      \b.not (not b)      where not = \b x y.b y x
//! applied to a new variable    not (not b)         a function that lacks two arguments
//! applied to two more          b x y               stuck, because b is unknown
//! simplified form              \b x y.b x y
//! ```
//!
//! It follows the rules of the machine in `vm-spec/machine.md`, but allocates in a [graph](super::graph). It
//! reads the heap, but never evaluates a thunk there: such a thunk is as unknown as a variable. So nothing is
//! forced early, and no input is read. Primitives and thunks that refer to themselves are not evaluated
//! either.
//!
//! The [`evaluator`] runs one block. [`run`] repeats that to reach a weak head normal form, and hoists
//! [`closed`] callees on the way. [`simplify`] then continues under the lambdas and in the arguments.

mod closed;
mod evaluator;
mod run;
mod simplify;

pub use evaluator::{FusedBlockFacts, GaveUp, Mark, PartialEvaluator, Stacks, arity_of};
