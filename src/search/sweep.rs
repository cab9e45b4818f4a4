//! Goes through the programs of a shard, a round of chunks at a time.

use std::time::Instant;

use num_bigint::BigUint;

use super::classes::Classes;
use super::classify::{Aviary, Classifier, Verdict};
use super::results::{Counts, Matches, Question, Record, Results, Tally};
use super::run::{self, BIRDS};
use super::workers::Workers;
use crate::error::Result;
use crate::language::Language;
use crate::machine::Settings;
use crate::syntax::parse;
use crate::term::{Combinator, Token};

/// The most free birds whose programs can be counted in 64 bits.
pub const MAX_EXHAUSTIVE_LENGTH: usize = 16;
/// The classes of runs with more free birds would take gigabytes.
const MAX_CLASS_DEPTH: usize = 6;
const ITEMS_PER_CHUNK: u64 = 240;

pub struct Controls {
    pub threads: usize,
    /// For each thread's machine.
    pub settings: Settings,
}

pub struct Progress {
    pub length: usize,
    /// Whether this is the grouping of inner runs, which comes before the search proper.
    pub is_grouping: bool,
    pub fraction: f64,
}

/// Takes `results` on from wherever it is. It is consistent whenever `pause` sees it, and also
/// after an error.
pub fn search(
    results: &mut Results,
    controls: &Controls,
    mut pause: impl FnMut(&Results, Progress),
) -> Result<()> {
    let question = results.question.clone();
    let aviary = Aviary::new()?;
    let classifiers = (0..controls.threads)
        .map(|_| Classifier::new(&aviary, question.budget, controls.settings.clone()));
    let mut workers = Workers(classifiers.collect::<Result<_>>()?);
    let parse_target = |blc: &str| {
        Ok((
            parse(blc.as_bytes(), Language::Blc)?
                .into_term("search")?
                .tokens,
            blc.len().into(),
        ))
    };
    let targets: Vec<(Vec<Token>, BigUint)> = question
        .targets()
        .iter()
        .map(|target| parse_target(&target.blc))
        .collect::<Result<_>>()?;
    let mut classes = Classes::new(run::from_text(&question.inner));
    let (started, earlier_seconds) = (Instant::now(), results.seconds);

    let resumed = results.lengths.keys().max().copied().unwrap_or(0);
    for length in question
        .lengths()
        .filter(|length| *length >= resumed && !results.is_complete)
        .collect::<Vec<usize>>()
    {
        while classes.length() + 1 < length
            && classes.depth() < MAX_CLASS_DEPTH
            && question.sampling().is_none()
        {
            let length = classes.length() + 1;
            classes.grow(&mut workers, |fraction| {
                pause(
                    results,
                    Progress {
                        length,
                        is_grouping: true,
                        fraction,
                    },
                )
            })?;
        }
        let sweep = Sweep {
            question: &question,
            classes: &classes,
            targets: &targets,
            length,
        };
        if length > resumed {
            results.chunks_done = 0;
            results.lengths.insert(length, sweep.tally(Vec::new()));
        }
        // Chunks are dealt to the shards in turn, so that all get the same mix.
        let (first, stride) = (
            u64::from(results.shard.index - 1),
            u64::from(results.shard.count),
        );
        let own_chunks = sweep
            .items()
            .div_ceil(ITEMS_PER_CHUNK)
            .saturating_sub(first)
            .div_ceil(stride);
        let seconds = question
            .sampling()
            .and_then(|sampling| sampling.seconds)
            .unwrap_or(f64::INFINITY);
        while results.chunks_done < own_chunks && results.seconds < seconds {
            let (found, outcome) = workers
                .round(results.chunks_done..own_chunks, |classifier, own| {
                    sweep.chunk(classifier, first + own * stride)
                });
            results.chunks_done += found.len() as u64;
            results
                .lengths
                .entry(length)
                .or_default()
                .add(sweep.tally(found), question.top());
            results.seconds = earlier_seconds + started.elapsed().as_secs_f64();
            outcome?;
            let fraction =
                (results.chunks_done as f64 / own_chunks as f64).max(results.seconds / seconds);
            pause(
                results,
                Progress {
                    length,
                    is_grouping: false,
                    fraction,
                },
            );
        }
        let is_hit = |target: usize| {
            results
                .lengths
                .values()
                .any(|tally| !tally.matches[target].programs.is_empty())
        };
        if (0..targets.len()).all(is_hit) {
            break;
        }
    }
    results.is_complete = true;
    Ok(())
}

/// The programs of one length, as numbered items: a class of inner runs with some outer birds, or a sample.
struct Sweep<'a> {
    question: &'a Question,
    classes: &'a Classes,
    /// Each with its size in bits.
    targets: &'a [(Vec<Token>, BigUint)],
    length: usize,
}

/// What a chunk has found, by item.
#[derive(Default)]
struct Findings {
    counts: Counts,
    sizes: Vec<(BigUint, u64)>,
    /// Targets, each with an item that is it.
    hits: Vec<(usize, u64)>,
    /// Targets, each with a number of programs that could be it.
    open: Vec<(usize, u64)>,
    undecided: Vec<u64>,
}

/// Keeps all the items with the `top` largest sizes, since several items may be one sampled program.
fn keep_largest(sizes: &mut Vec<(BigUint, u64)>, top: usize) {
    sizes.sort_unstable_by(|a, b| b.0.cmp(&a.0));
    sizes.truncate(
        sizes
            .chunk_by(|a, b| a.0 == b.0)
            .take(top)
            .map(<[_]>::len)
            .sum(),
    );
}

impl Sweep<'_> {
    fn outer_length(&self) -> usize {
        self.length - self.classes.length()
    }

    fn items_per_class(&self) -> u64 {
        BIRDS.saturating_pow(self.outer_length() as u32)
    }

    fn items(&self) -> u64 {
        match self.question.sampling() {
            Some(sampling) => sampling.samples.unwrap_or(u64::MAX),
            None => self.classes.sizes().len() as u64 * self.items_per_class(),
        }
    }

    /// Appends an item's own birds to `run`.
    fn add_outer_birds(&self, item: u64, run: &mut Vec<Combinator>) {
        let Some(sampling) = self.question.sampling() else {
            return run::extend(run, item, self.outer_length());
        };
        let stream = fastrand::Rng::with_seed(sampling.seed).u64(..);
        let mut random =
            fastrand::Rng::with_seed(fastrand::Rng::with_seed(stream.wrapping_add(item)).u64(..));
        (0..self.outer_length()).for_each(|_| run::extend(run, random.u64(..BIRDS), 1));
    }

    fn class_of(&self, item: u64) -> u64 {
        if self.classes.depth() == 0 {
            0
        } else {
            item / self.items_per_class()
        }
    }

    fn programs(&self, item: u64) -> impl Iterator<Item = String> {
        self.classes
            .members(self.class_of(item))
            .into_iter()
            .map(move |mut run| {
                self.add_outer_birds(item, &mut run);
                run::text(&run)
            })
    }

    fn chunk(&self, classifier: &mut Classifier, chunk: u64) -> Result<Findings> {
        let mut found = Findings::default();
        let mut run = Vec::new();
        let first = chunk * ITEMS_PER_CHUNK;
        for item in first..self.items().min(first.saturating_add(ITEMS_PER_CHUNK)) {
            self.classes.representative(self.class_of(item), &mut run);
            self.add_outer_birds(item, &mut run);
            self.judge(classifier, item, &run, &mut found)?;
        }
        keep_largest(&mut found.sizes, self.question.top());
        Ok(found)
    }

    fn judge(
        &self,
        classifier: &mut Classifier,
        item: u64,
        run: &[Combinator],
        found: &mut Findings,
    ) -> Result<()> {
        let programs = self.classes.sizes()[self.class_of(item) as usize];
        let targets = self.targets.iter().enumerate();
        // The targets that it could be, where only a longer look can tell.
        let mut suspects: Vec<usize> = Vec::new();
        match classifier.classify(run)? {
            Verdict::Endless(_) => found.counts.no_normal_form += programs,
            Verdict::Normalised { bits, tokens } => {
                found.counts.normalised += programs;
                for (target, (wanted, _)) in targets.filter(|(_, target)| target.1 == bits) {
                    match tokens {
                        Some(tokens) => found
                            .hits
                            .extend((tokens == wanted).then_some((target, item))),
                        None => suspects.push(target),
                    }
                }
                if self.question.top() > 0 {
                    found.sizes.push((bits, item));
                }
            }
            Verdict::Undecided(start) => {
                found.counts.undecided += programs;
                found
                    .undecided
                    .extend(self.question.lists_undecided.then_some(item));
                suspects.extend(
                    targets
                        .filter(|(_, target)| target.0.starts_with(start))
                        .map(|(target, _)| target),
                );
            }
        }
        let Some(longest) = suspects
            .iter()
            .map(|target| self.targets[*target].0.len())
            .max()
        else {
            return Ok(());
        };
        let (start, is_whole) = classifier.start_of(run, longest)?;
        for target in suspects
            .into_iter()
            .filter(|target| self.targets[*target].0.starts_with(start))
        {
            if is_whole {
                found.hits.push((target, item))
            } else {
                found.open.push((target, programs))
            }
        }
        Ok(())
    }

    fn tally(&self, chunks: Vec<Findings>) -> Tally {
        let mut tally = Tally {
            matches: vec![Matches::default(); self.targets.len()],
            ..Tally::default()
        };
        let mut sizes = Vec::new();
        for found in chunks {
            tally.counts.add(found.counts);
            sizes.extend(found.sizes);
            found.hits.into_iter().for_each(|(target, item)| {
                tally.matches[target].programs.extend(self.programs(item))
            });
            found
                .open
                .into_iter()
                .for_each(|(target, programs)| tally.matches[target].open += programs);
            tally.undecided_programs.extend(
                found
                    .undecided
                    .into_iter()
                    .flat_map(|item| self.programs(item)),
            );
        }
        keep_largest(&mut sizes, self.question.top());
        for (bits, item) in sizes {
            tally
                .busiest
                .extend(self.programs(item).map(|program| Record {
                    bits: bits.clone(),
                    program,
                }));
        }
        tally
    }
}
