//! Read-back: turning values on the machine into terms, text, sizes and comparisons.
//!
//! The machine holds the values that are being read on a *value stack* of handles. Each reader starts with
//! the value on top of that stack.
//!
//! All readers of normal forms use the one traversal in [`walk`]:
//!
//! - [`tokens`] collects the normal form as a list of tokens.
//! - [`text`] prints it while it is being computed.
//! - [`sharing`] builds it as a graph, from which [`size`] computes its length in BLC.
//! - [`compare`](mod@compare) finds the first difference between two normal forms.
//!
//! To avoid reading a repeated value twice, a reader can keep the value's fingerprint in a [`memo`].
//! Fingerprints take time, so [`ration`] limits how many are taken.
//!
//! Two modules read results that are not normal forms: [`streams`] reads the output list of a stream
//! function, and [`rewritten`] reads the final term of a Lazy Bird program.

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
