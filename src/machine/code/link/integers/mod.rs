//! Linking the [primitives](crate::primitives), so that small integers are computed inline.
//!
//! For `sum a b`, a path first *guards* each operand: a `Case` checks that it is a small integer, and evaluates
//! it if the definition would. An `Arithmetic` operation then leaves the sum in an integer register, and the path
//! promises an object for it, like any closure. So the sum is allocated only if it escapes. If a guard or the
//! operation fails, the path calls the definition's block instead, which starts with a `Compute` for large numbers.
//!
//! [`calls`] links a primitive or an integer that is called, [`guards`] the branches of a guard, and [`speculation`]
//! the thunks that are cheaper to compute than to allocate. [`registers`] writes the operations.

mod calls;
mod guards;
mod registers;
mod speculation;
