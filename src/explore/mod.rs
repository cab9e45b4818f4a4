//! Ways to look at a term: its reduction step by step, and its picture.

mod diagram;
mod naming;
mod strategy;
mod trace;

pub use diagram::Diagram;
pub use strategy::Strategy;
pub use trace::{Redex, Step, Trace};
