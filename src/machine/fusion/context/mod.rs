//! Replaces a closure that only builds a [context](crate::term::Context), a piece of normal form with holes,
//! by a mark. Read-back can then copy or measure the context without evaluating it.
//!
//! ```text
//! before   \x.f (f (f x))     where f is a variable
//! after    \x.C f x           where C names the context that applies its first hole three times to its second
//! ```
//!
//! [`template`] recognises such a closure, and [`mark`] makes the code of its replacement. A closure does not
//! qualify if filling a hole could make a redex: `\x.x a` is not a context, because `x` may be a lambda.
//! Contexts are made only while read-back asks for them with a [`Wish`].

mod mark;
mod template;

pub use mark::marking_block;
pub use template::{Template, template_of};

/// The kinds of context that read-back can ask fusion to make.
#[derive(Clone, Copy)]
pub enum Wish {
    /// Contexts that are calls of a variable, such as `f (f ○)`. The program cannot take a neutral term
    /// apart, so only read-back ever sees that a mark has replaced one.
    Calls,
    /// Also contexts that are lambdas, such as `\z.z a ○`, until the run's step count passes this value. The
    /// wish expires because the program may apply such a lambda, which is slower through a mark than
    /// directly.
    LambdasUntil(u64),
}
