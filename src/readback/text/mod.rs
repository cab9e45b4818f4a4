//! Prints a normal form while it is being computed. The normal form is never stored, so printing needs little
//! more memory than the arguments that are still waiting to be read.
//!
//! [`reader`] passes tokens to a printer one at a time. Where it can, it copies saved text instead:
//! [`repeats`] saves the text of repeated subterms, and [`pieces`] saves the text of contexts. [`output`]
//! charges memory and fuel for all the text.

mod output;
mod pieces;
mod reader;
mod repeats;

pub use output::{Metered, TextSink};
pub use reader::print_normal_form;
