//! Fusion: replacing a closure that calls others many times by its simplified form.
//!
//! Call-by-need shares no work under a lambda, so a function that is composed with itself 64 times
//! over takes 2⁶⁴ steps. Now and then, as its [`schedule`] allows, the [`fuser`] takes a [`sample`]: it
//! looks at the closures near the registers, and makes an [`attempt`] at each, callees first.
//!
//! - [`evaluate`] runs the closure aside, and leaves its simplified form as a [`graph`].
//! - If that is much shorter than the work was, [`outline`] and [`emit`] turn it into new blocks.
//! - If it is a long piece of normal form with holes, it becomes a [`context`], for read-back to
//!   copy or measure.
//! - [`tried`] puts the replacement in the original's place, and [`report`] says why there was none.
//!
//! Every threshold is in [`tuning`].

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
