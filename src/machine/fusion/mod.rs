//! Fusion, which is partial evaluation at run time: it replaces a closure that makes many calls by a simpler
//! closure with the same meaning.
//!
//! Call-by-need shares no work under a lambda. So in `64 2 not`, where each of 64 storeys calls the storey
//! below twice, one call takes 2⁶⁴ steps. Fusion simplifies the lowest storey, then the next, and so on, and
//! each takes only a few steps:
//!
//! ```text
//! before   \b.not (not b)      where not = \b x y.b y x
//! after    \b x y.b x y
//! ```
//!
//! From time to time, as the [`schedule`] allows, the [`fuser`] takes a [`sample`]. The sample finds the
//! closures near the machine's registers, and makes an [`attempt`] on each, callees first:
//!
//! 1. [`evaluate`] runs the closure symbolically, on unknown arguments. The result is the closure's
//!    *simplified form*, which is stored as a [`graph`].
//! 2. If the simplified form is much shorter than the work of finding it, [`outline`] and [`emit`] turn it
//!    into new blocks.
//! 3. If the simplified form is a long piece of normal form with holes, it becomes a [`context`] instead,
//!    which read-back can copy or measure without evaluating it.
//! 4. [`tried`] puts the replacement in place of the original. If there is none, [`report`] records why.
//!
//! Fusion never evaluates a thunk on the heap, so it forces nothing early and reads no input. It is off for
//! programs with effects. Its thresholds are in [`tuning`].

mod attempt;
mod context;
mod emit;
mod evaluate;
mod fuser;
mod graph;
mod outline;
mod report;
mod sample;
mod schedule;
#[cfg(test)]
mod tests;
mod tried;
mod tuning;

pub use context::Wish;
pub use fuser::{Fuser, Nearby};
pub use tuning::FusionPolicy;
