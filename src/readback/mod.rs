//! From values on the machine back to terms. Each reader takes the value on top of its stack.
//!
//! There is one [`walk`] over a normal form. On it stand the readers for [`tokens`], for [`text`], for
//! the form with its [`sharing`] and so its [`size`], and the one that [`compare`]s two forms. They
//! keep what they have seen in a [`memo`], as far as their [`ration`] goes.
//!
//! [`streams`] and [`rewritten`] read results that are no normal forms.

mod compare;
mod memo;
mod ration;
mod rewritten;
mod sharing;
mod size;
mod streams;
mod text;
mod tokens;
mod tuning;
mod walk;

pub use compare::{Mismatch, TermHead, compare};
pub use rewritten::finish_rewriting;
pub use sharing::{SharedForm, SharingPurpose, read_shared};
pub use size::{Bits, Magnitude};
pub use streams::{ListReader, next_numeral};
pub use text::{Metered, TextSink, print_normal_form};
pub use tokens::read_tokens;
