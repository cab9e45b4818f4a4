//! Exhaustive and random searches over small programs, written as birds or in binary lambda calculus. A golf
//! search looks for the shortest program with a given normal form or behaviour, and a busy-beaver search for
//! the largest normal form.
//!
//! - [`population`] numbers the programs of one length. [`classes`] groups interchangeable inner flocks, so
//!   that only one [`flock`] of each group is tried.
//! - [`sweep`] goes through one shard of a population, on the threads of [`workers`].
//! - [`classify`] gives each program its verdict, using the small normaliser in [`quick`], the machine in
//!   [`aviary`], and the [`prover`](crate::prover).
//! - [`examples`] judges a program by its results for given arguments, which [`matching`] compares.
//! - [`short_flocks`] looks a normal form up among all flocks of a few birds, for the transpiler.
//! - [`judge`] adds up the verdicts, [`results`] saves them in a file, and [`report`] says what they prove.

mod aviary;
mod classes;
mod classify;
mod examples;
mod flock;
mod judge;
mod matching;
mod memory;
mod population;
mod quick;
mod report;
mod results;
mod retry;
mod short_flocks;
mod subject;
mod sweep;
mod terms;
mod why;
mod workers;

pub use report::SearchReport;
pub use results::{Example, Goal, Question, Results, Sampling, SearchLanguage, Shard, Target};
pub use retry::{begin_retry, retry};
pub use short_flocks::shorter_flock;
pub use subject::MAX_BITS;
pub use sweep::{MAX_EXHAUSTIVE_LENGTH, search};
pub use why::why;
pub use workers::{Controls, SearchProgress, Stage};
