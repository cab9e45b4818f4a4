//! Printing terms as text. A [`Printer`] takes one token at a time, so it can print the start of a result
//! before the rest has been computed.

mod backtick;
mod bits;
mod brackets;
mod infix;
mod juxtaposition;
mod names;
mod printer;
mod shared;
mod tromp;
mod value;

pub use backtick::{backtick, backtick_with_offsets};
pub use bits::{Blc, pack};
pub use brackets::{BirdSpotter, Brackets};
pub use infix::{Infix, Style};
pub use names::{VariableNames, name_at_depth, push_name};
pub use printer::{Printer, Sink, Splicer, TOKEN_BYTES, TermPosition};
pub use shared::write_shared;
pub use tromp::Tromp;
pub use value::{Reading, VALUE_BYTES_PER_TOKEN, misfit, write_value};
