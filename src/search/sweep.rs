//! The main loop of a search: goes through the programs of one shard, from the shortest length to the
//! longest.

use std::time::{Duration, Instant};

use super::classes::FlockClasses;
use super::flock;
use super::judge::{Judge, Wanted};
use super::population::{Flocks, Population};
use super::results::{Question, Results, SearchLanguage, Tally};
use super::terms::Terms;
use super::workers::{Controls, SearchProgress, Stage, Workers};
use crate::budget;
use crate::error::Result;

/// The most birds, not counting those of `--inner`, in a search that tries every flock. The number of longer
/// flocks does not fit a `u64`.
pub const MAX_EXHAUSTIVE_LENGTH: usize = 16;
/// Inner flocks are sorted into classes only up to this many birds, not counting those of `--inner`. The
/// classes of longer flocks would take gigabytes.
const MAX_CLASS_DEPTH: usize = 6;
/// When the `--time` of a random search is up, chunks that have been started get this many more seconds to
/// finish.
const OVERTIME_SECONDS: f64 = 0.5;

struct Sweep<'a, 'w> {
    results: &'a mut Results,
    question: &'a Question,
    targets: Wanted,
    workers: Workers<'w>,
    pause: &'a mut dyn FnMut(&Results, SearchProgress),
    started: Instant,
    earlier_seconds: f64,
}

/// Starts or resumes the search that `results` describes, adds its findings to `results`, and calls `pause`
/// now and then. `results` can be saved and resumed from whenever `pause` is called, and also after an error.
pub fn search(
    results: &mut Results,
    controls: &Controls,
    pause: &mut dyn FnMut(&Results, SearchProgress),
) -> Result<()> {
    if results.is_complete {
        return Ok(());
    }
    let (question, aviary) = (results.question.clone(), controls.aviary()?);
    let resumed = results.lengths.keys().max().copied().unwrap_or(0);
    let mut sweep = Sweep {
        earlier_seconds: results.seconds,
        results,
        question: &question,
        targets: Wanted::of(&question)?,
        workers: Workers::new(&aviary, question.budget, controls.threads),
        pause,
        started: Instant::now(),
    };
    let (mut classes, sampling) = (
        FlockClasses::new(flock::from_text(&question.inner)),
        question.sampling(),
    );
    for length in question.lengths().filter(|length| *length >= resumed) {
        if question.language == SearchLanguage::Blc {
            sweep.go_through(length, &Terms::new(length, sampling))?;
        } else {
            sweep.group_inner_flocks(&mut classes, length)?;
            let classes = &classes;
            sweep.go_through(
                length,
                &Flocks {
                    classes,
                    length,
                    sampling,
                },
            )?;
        }
        if sweep.has_hit_all_targets() {
            break;
        }
    }
    sweep.results.is_complete = true;
    Ok(())
}

impl Sweep<'_, '_> {
    fn group_inner_flocks(
        &mut self,
        classes: &mut FlockClasses,
        outer_length: usize,
    ) -> Result<()> {
        while classes.length() + 1 < outer_length
            && classes.depth() < MAX_CLASS_DEPTH
            && self.question.sampling().is_none()
        {
            let (length, stage) = (classes.length() + 1, Stage::Grouping);
            classes.grow(&mut self.workers, |fraction| {
                (self.pause)(
                    self.results,
                    SearchProgress {
                        length,
                        stage,
                        fraction,
                    },
                )
            })?;
        }
        Ok(())
    }

    fn go_through(&mut self, length: usize, population: &dyn Population) -> Result<()> {
        let (results, question) = (&mut *self.results, self.question);
        if !results.lengths.contains_key(&length) {
            results.chunks_done = 0;
            results.lengths.insert(length, Tally::empty(question));
        }
        let mut judge = Judge {
            question,
            targets: &self.targets,
            population,
            least_bits: 0,
        };
        let (shard, most_seconds) = (results.shard, question.seconds());
        let own_chunks = shard.share_of(judge.chunks());
        while results.chunks_done < own_chunks && results.seconds < most_seconds {
            let tally = results.lengths.entry(length).or_default();
            judge.least_bits = tally.least_bits(question.top());
            let chunks = results.chunks_done..own_chunks;
            let time =
                Duration::try_from_secs_f64(most_seconds - results.seconds + OVERTIME_SECONDS);
            let (found, outcome) = budget::for_at_most(time.unwrap_or(Duration::MAX), || {
                (self.workers).round(chunks, |classifier, own| {
                    judge.chunk(classifier, shard.chunk(own))
                })
            });
            results.chunks_done += found.len() as u64;
            tally.add(judge.tally(found), question.top());
            results.seconds = self.earlier_seconds + self.started.elapsed().as_secs_f64();
            // Running out of `--time` is the normal end of a random search, so the error from the chunk that
            // it cut short is ignored. That chunk is left out of the results.
            outcome.or_else(|error| {
                if results.seconds < most_seconds {
                    Err(error)
                } else {
                    budget::check()
                }
            })?;
            let done = results.chunks_done as f64 / own_chunks as f64;
            let (stage, fraction) = (Stage::Judging, done.max(results.seconds / most_seconds));
            (self.pause)(
                results,
                SearchProgress {
                    length,
                    stage,
                    fraction,
                },
            );
        }
        Ok(())
    }

    fn has_hit_all_targets(&self) -> bool {
        (0..self.question.targets().len()).all(|target| {
            let mut tallies = self.results.lengths.values();
            tallies.any(|tally| !tally.matches[target].programs.is_empty())
        })
    }
}
