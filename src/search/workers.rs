//! Numbered chunks of work, shared among threads that each keep their own classifier.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use super::aviary::Aviary;
use super::classify::Classifier;
use super::memory::Pool;
use crate::budget;
use crate::error::{Error, Result};
use crate::machine::Limits;

/// How long a round takes new chunks. Longer would delay saving; shorter would leave threads idle
/// more often, while the last chunk finishes.
const ROUND: Duration = Duration::from_millis(200);

pub struct Controls {
    pub threads: usize,
    /// Its memory is for all the threads together.
    pub limits: Limits,
    /// Whether that was asked for, and so holds even if an attempt then gets less than its steps are due.
    pub is_memory_strict: bool,
}

impl Controls {
    pub fn aviary(&self) -> Result<Aviary> {
        let pool = if self.is_memory_strict {
            Pool::strict(self.limits.memory, self.threads)
        } else {
            Pool::new(self.limits.memory)
        };
        Aviary::new(self.limits.clone(), pool)
    }
}

#[derive(Clone, Copy)]
pub enum Stage {
    /// Of inner flocks, which comes before the search proper.
    Grouping,
    Judging,
}

pub struct SearchProgress {
    pub length: usize,
    pub stage: Stage,
    pub fraction: f64,
}

pub struct Workers<'a>(Vec<Classifier<'a>>);

impl<'a> Workers<'a> {
    pub fn new(aviary: &'a Aviary, budget: u64, threads: usize) -> Self {
        Self(
            (0..threads)
                .map(|_| Classifier::new(aviary, budget))
                .collect(),
        )
    }

    /// Does as many of the first `chunks` as fit in a round, and at least one. Returns their
    /// results in order, up to the first that failed, and its error.
    pub fn round<T: Send>(
        &mut self,
        chunks: Range<u64>,
        work: impl Fn(&mut Classifier, u64) -> Result<T> + Sync,
    ) -> (Vec<T>, Result<()>) {
        let (end, started) = (chunks.end, Instant::now());
        let next = AtomicU64::new(chunks.start);
        let take_chunks = |classifier: &mut Classifier| {
            // Any chunk that is taken is done, so the finished ones have no gap.
            let take = || {
                let has_time =
                    next.load(Ordering::Relaxed) == chunks.start || started.elapsed() < ROUND;
                has_time
                    .then(|| next.fetch_add(1, Ordering::Relaxed))
                    .filter(|chunk| *chunk < end)
            };
            let numbers = std::iter::from_fn(take);
            let attempt = |chunk: u64| {
                // A limit of the process cuts attempts short, so their verdicts must not count.
                let result =
                    work(classifier, chunk).and_then(|found| budget::check().map(|()| found));
                (
                    chunk,
                    result.inspect_err(|_| next.store(end, Ordering::Relaxed)),
                )
            };
            numbers.map(attempt).collect::<Vec<(u64, Result<T>)>>()
        };
        let (own, others) = self.0.split_first_mut().expect("there is a thread");
        let mut done = thread::scope(|scope| {
            // If a thread cannot be started, the others take its share.
            let spawn = |classifier| {
                thread::Builder::new()
                    .spawn_scoped(scope, || take_chunks(classifier))
                    .ok()
            };
            let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
            let mut done = take_chunks(own);
            for thread in threads {
                done.extend(
                    thread
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                );
            }
            done
        });
        done.sort_by_key(|(chunk, _)| *chunk);
        let mut failure: Option<Error> = None;
        let results = done
            .into_iter()
            .map_while(|(_, result)| result.map_err(|error| failure = Some(error)).ok())
            .collect();
        (results, failure.map_or(Ok(()), Err))
    }
}
