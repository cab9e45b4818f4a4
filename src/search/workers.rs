//! Numbered chunks of work, shared among threads that each keep their own classifier.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use super::classify::Classifier;
use crate::error::{Error, Result};

/// Chunks for each thread between two pauses. More would delay saving; fewer would leave threads
/// idle while the last chunk finishes.
const CHUNKS_PER_THREAD: u64 = 128;

pub struct Workers<'a>(pub Vec<Classifier<'a>>);

impl Workers<'_> {
    /// Does the first of the `chunks`, for about a second at the default budget. Returns their
    /// results in order, up to the first that failed, and its error.
    pub fn round<T: Send>(
        &mut self,
        chunks: Range<u64>,
        work: impl Fn(&mut Classifier, u64) -> Result<T> + Sync,
    ) -> (Vec<T>, Result<()>) {
        let end = chunks
            .end
            .min(chunks.start + CHUNKS_PER_THREAD * self.0.len() as u64);
        let next = AtomicU64::new(chunks.start);
        let take_chunks = |classifier: &mut Classifier| {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|chunk| *chunk < end);
            let attempt = |chunk: u64| {
                (
                    chunk,
                    work(classifier, chunk).inspect_err(|_| next.store(end, Ordering::Relaxed)),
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
