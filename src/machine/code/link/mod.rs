//! The linker: a just-in-time compiler from blocks to operations, by lazy basic-block versioning. It links a
//! block when the block first runs, and each branch when the branch is first taken.
//!
//! The linker executes the block symbolically, on a [`Path`](path::Path). There, closures are only *virtual*
//! and arguments are only noted: nothing is allocated or pushed. If the block enters a closure whose code is
//! known, the path inlines that code. If it enters an unknown closure, the path ends in a `Case`, which gets
//! an arm for each small function that it often meets at run time. So `list nil (λh t.…)` allocates nothing,
//! however lists are encoded.
//!
//! For example, `walk = λn.n done (λm.walk m)` counts down a Scott numeral:
//!
//! ```text
//! bytecode                      linked code, once n has often been a successor
//! walk: push @3                 walk: entry
//!       push done                     case object=r1 fields=r2 successor→L
//!       enter n                 L:    jump target=walk operands=[r2]
//! @3:   push m
//!       enter walk
//! ```
//!
//! No work is repeated. A thunk's body is inlined only if nothing else refers to the thunk, or if its value
//! then replaces the thunk for all its users, as in [`strict`] and [`cheap`].
//!
//! - [`stubs`] starts each path, [`path`] is what is known along it, and [`state`] is what outlives it.
//! - [`follow`] inlines, and [`case`] adds the branches of a `Case`.
//! - [`escape`] ends a path with a call, and allocates the closures that escape, in [`bundle`]s if it can.
//! - [`strict`] and [`cheap`] run thunks instead of allocating them. [`needs`] is the analysis for
//!   [`strict`].
//! - [`integers`] links the primitives.

mod bundle;
mod case;
mod cheap;
mod escape;
mod follow;
mod integers;
mod needs;
mod path;
mod state;
mod strict;
mod stubs;
#[cfg(test)]
mod tests;

pub use state::{Linker, Specialising};
