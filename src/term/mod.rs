//! Lambda terms, stored as flat lists of tokens in prefix order.
//!
//! ```text
//! \a.a a    is    Lam, App, Var(0), Var(0)
//! ```
//!
//! A flat list can be dropped, compared and hashed without recursion, however deep the term is. Prefix order
//! is also the order in which read-back finds a normal form, so the same printers serve source terms and
//! results.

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
pub use token::{
    Combinator, Nesting, Token, blc_bits, subterm_ends, total_blc_bits, write_subterm_ends,
};
pub use tree::{Binder, Construct, Tree, TreeId};
pub use unexpanded::{Macros, Unexpanded};
pub use walk::Node;
pub use whole::{Term, unwritable};
