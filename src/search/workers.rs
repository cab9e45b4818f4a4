//! Divides numbered chunks of work among threads, each of which has its own [`Classifier`]. The work is done
//! in short *rounds*, between which the caller can save its progress.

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
use crate::run::RunOptions;

/// How long the threads keep taking new chunks before they stop so that progress can be saved. A longer time
/// would delay saving. A shorter time would more often leave threads idle while the last chunk finishes.
const ROUND: Duration = Duration::from_millis(200);

pub struct Controls {
    pub threads: usize,
    /// The limits for running programs. `limits.memory` is the total for all threads.
    pub limits: Limits,
    /// Whether the user set `limits.memory`, with `--max-memory`. If so, it holds even when a program then
    /// gets less memory than its steps would normally allow.
    pub is_memory_strict: bool,
}

impl Controls {
    /// Controls with the limits of the process.
    pub fn new(threads: usize) -> Self {
        Self {
            threads,
            limits: RunOptions::default().settings().limits,
            is_memory_strict: budget::max_memory().is_some(),
        }
    }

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
    /// Sorting inner flocks into classes, which is done before the programs of a length are judged.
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

    /// Calls `work` on the chunks from the start of `chunks`, on all threads, until the time [`ROUND`] has
    /// passed. At least one chunk is done. Returns the results in order of chunk. If a chunk fails, it
    /// returns the results before that chunk, and the error.
    pub fn round<T: Send>(
        &mut self,
        chunks: Range<u64>,
        work: impl Fn(&mut Classifier, u64) -> Result<T> + Sync,
    ) -> (Vec<T>, Result<()>) {
        let (end, started) = (chunks.end, Instant::now());
        let next = AtomicU64::new(chunks.start);
        let take_chunks = |classifier: &mut Classifier| {
            // The clock is checked before a number is taken from `next`, never after. So every chunk that is
            // taken gets done, and the finished chunks have no gap.
            let take = || {
                let has_time =
                    next.load(Ordering::Relaxed) == chunks.start || started.elapsed() < ROUND;
                has_time
                    .then(|| next.fetch_add(1, Ordering::Relaxed))
                    .filter(|chunk| *chunk < end)
            };
            let numbers = std::iter::from_fn(take);
            let attempt = |chunk: u64| {
                // Ctrl-C, `--timeout` or the process's memory limit may have cut runs in this chunk short,
                // and left programs wrongly undecided. The chunk then fails, so that its verdicts are not
                // counted.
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
            // If a thread cannot be started, the other threads take the chunks that it would have done.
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
