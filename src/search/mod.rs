//! Searches for the shortest and the busiest programs, as birds or in binary lambda calculus.
//!
//! [`sweep`] goes through a shard of a [`population`] with [`workers`] on all cores, and keeps what it
//! finds in a [`results`] file, from which [`report`] draws conclusions. [`judge`] adds up the verdicts
//! that [`classify`] gives: by [`quick`], by the machine in [`aviary`], or by the
//! [`prover`](crate::prover). [`classes`] groups the inner flocks of a [`flock`] that are interchangeable.

mod aviary;
mod classes;
mod classify;
mod flock;
mod judge;
mod memory;
mod population;
mod quick;
mod report;
mod results;
mod retry;
mod subject;
mod sweep;
mod terms;
mod why;
mod workers;

pub use report::SearchReport;
pub use results::{Goal, Question, Results, Sampling, SearchLanguage, Shard, Target};
pub use retry::{begin_retry, retry};
pub use subject::MAX_BITS;
pub use sweep::{MAX_EXHAUSTIVE_LENGTH, search};
pub use why::why;
pub use workers::{Controls, SearchProgress, Stage};
