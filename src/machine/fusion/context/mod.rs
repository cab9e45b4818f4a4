//! Closures that only build a piece of normal form with holes, which is a [context](crate::term::Context).
//!
//! [`template`] recognises one. [`mark`] makes the closure that takes its place, and that returns the
//! context's number with what fills the holes.

mod mark;
mod template;

pub use mark::marking_block;
pub use template::{Template, template_of};

/// What the reader of a result asks fusion for.
#[derive(Clone, Copy)]
pub enum Wish {
    /// Contexts that are calls of a variable. Nothing but a reader can look into one of those.
    Calls,
    /// Contexts that are lambdas too, until the run has taken so many steps. The program might apply
    /// one of those instead, which is slower than applying the original.
    LambdasUntil(u64),
}
