//! Printing a normal form as it is found, in little more space than its pending arguments take.
//!
//! The [`reader`] hands tokens to a printer, except that what comes again goes out as bytes already
//! made: subterms from [`repeats`], and contexts from [`pieces`]. All text is paid for in [`output`].

mod output;
mod pieces;
mod reader;
mod repeats;

pub use output::{Metered, TextSink};
pub use reader::print_normal_form;
