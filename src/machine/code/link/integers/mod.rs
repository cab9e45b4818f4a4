//! Linking the [primitives](crate::primitives), so that arithmetic on small integers is inlined and unboxed.
//!
//! ```text
//! before:  sum a b
//! after:   guard a; guard b                     otherwise: call the definition of sum
//!          arithmetic add to=i3 left=a right=b  on overflow: call the definition of sum
//! ```
//!
//! The path first *guards* each operand: a `Case` checks that the operand is a small integer, and evaluates
//! it only if the primitive's definition would. An `Arithmetic` operation then leaves the sum in an integer
//! register. The object for the sum is a virtual closure, so it is allocated only if it escapes. If a guard
//! or the operation fails, the path calls the block of the definition, which starts with a `Compute` for
//! large integers.
//!
//! - [`calls`] links a call of a primitive or of an integer.
//! - [`guards`] emits guards, and links their other branches.
//! - [`speculation`] computes the thunks that are cheaper to compute than to allocate.
//! - [`registers`] boxes and unboxes integers, and emits the `Arithmetic` operations.

mod calls;
mod guards;
mod registers;
mod speculation;
