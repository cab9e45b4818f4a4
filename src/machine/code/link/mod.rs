//! The linker: turns a block into operations the first time it runs, and specialises as it goes.
//!
//! It executes the block on a [`Path`], where closures and arguments are only promised. If the
//! block enters a closure whose code is known, the path goes on into that code ([`follow`]). If it
//! enters an unknown one, the path ends in a [`case`], and goes on from there for each small function
//! that turns up at run time. So `list nil (λh t.…)` allocates nothing, whatever the encoding. What
//! does [`escape`] is allocated, in [`bundle`]s where possible.
//! [`stubs`] starts each path, and [`state`] is what lasts from one to the next. [`integers`] links the primitives.
//!
//! No work is ever repeated: a thunk is run in place only when nothing else refers to it, or when
//! its value can stand for it, as in [`strict`] and [`cheap`].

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
