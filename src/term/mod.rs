//! Lambda terms, as flat lists of tokens in prefix order.
//!
//! A flat list needs no recursion to drop, compare or hash, and it is also the order in which
//! the machine finds a normal form, so one set of printers serves source and results.

mod bindings;
mod bird;
mod build;
mod combinator;
mod components;
mod context;
mod flock;
mod numeral;
mod shared;
mod texts;
mod token;
mod tokens;
mod tree;
mod unexpanded;
mod walk;
mod whole;

pub use bindings::{Binding, needed_by};
pub use bird::Bird;
pub use combinator::Family;
pub use components::components;
pub use context::{Context, ContextId, Contexts, MAX_HOLES, MIN_CONTEXT_TOKENS, Part, with_depths};
pub use flock::{associate_left, stagger};
pub use numeral::{numeral, with_numerals_in_digits};
pub use shared::SharedNode;
pub use texts::Texts;
pub use token::{Combinator, Nesting, Token, blc_bits, subterm_ends, write_subterm_ends};
pub use tree::{Binder, Tree, TreeId};
pub use unexpanded::{Macros, Unexpanded};
pub use walk::Node;
pub use whole::{Term, unwritable};
