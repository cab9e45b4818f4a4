//! Searches for the shortest and the busiest birbs.
//!
//! [`classify`] gives one program its verdict, with [`prover`](crate::prover) for the endless ones. [`classes`]
//! groups inner runs that are interchangeable. [`sweep`] goes through a shard's programs on all
//! cores, and keeps what it finds in a [`results`] file, from which [`report`] draws conclusions.

mod classes;
mod classify;
mod report;
mod results;
mod run;
mod sweep;
mod workers;

pub use report::Report;
pub use results::{Goal, Question, Results, Sampling, Shard, Target};
pub use sweep::{Controls, MAX_EXHAUSTIVE_LENGTH, Progress, search};
