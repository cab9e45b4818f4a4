//! Gets a verdict for each program of a population, one chunk at a time, and adds up the counts, the largest
//! sizes and the programs that match a target.

use super::classify::{Classifier, Verdict};
use super::examples::{Behaviour, Examples};
use super::population::{Buffers, Population};
use super::results::{Counts, Matches, Question, Record, Tally};
use super::subject::{Subject, tokens_of_blc};
use crate::error::Result;
use crate::readback::Bits;
use crate::term::{Token, total_blc_bits};

/// The number of items (programs, or groups of interchangeable programs) in a chunk. Result files record
/// their progress in chunks, so this must never change.
pub const ITEMS_PER_CHUNK: u64 = 240;

/// A target of a golf search: the normal form to look for, and its size.
struct NormalTarget {
    tokens: Vec<Token>,
    bits: Bits,
}

/// The targets of a golf search. At most one of the two lists has entries.
pub struct Wanted {
    normal_forms: Vec<NormalTarget>,
    behaviours: Vec<Examples>,
}

impl Wanted {
    pub fn of(question: &Question) -> Result<Self> {
        let (mut normal_forms, mut behaviours) = (Vec::new(), Vec::new());
        for target in question.targets() {
            if question.has_examples() {
                behaviours.push(Examples::of(target, question.eta)?);
            } else {
                normal_forms.push(NormalTarget {
                    tokens: tokens_of_blc(&target.blc)?,
                    bits: Bits::Exact(target.blc.len().into()),
                });
            }
        }
        Ok(Self {
            normal_forms,
            behaviours,
        })
    }
}

struct SizeRecord {
    item: u64,
    bits: Bits,
}

/// An item of the population whose normal form is target number `target`. If `is_certain` is false, only the
/// start of its normal form is known, and that start agrees with the target.
struct Hit {
    item: u64,
    target: usize,
    is_certain: bool,
}

/// The results for one chunk. Programs appear by their item numbers, which `Judge::tally` turns into text.
#[derive(Default)]
pub struct Findings {
    counts: Counts,
    sizes: Vec<SizeRecord>,
    hits: Vec<Hit>,
    undecided: Vec<u64>,
}

/// Keeps every record whose size is among the `top` largest distinct sizes. Keeping only `top` records would
/// not be enough, because a random search can draw the same program several times.
fn keep_largest(sizes: &mut Vec<SizeRecord>, top: usize) {
    sizes.sort_unstable_by(|a, b| b.bits.cmp(&a.bits));
    let ties = sizes.chunk_by(|a, b| a.bits == b.bits);
    sizes.truncate(ties.take(top).map(<[SizeRecord]>::len).sum());
}

pub struct Judge<'a> {
    pub question: &'a Question,
    pub targets: &'a Wanted,
    pub population: &'a dyn Population,
    /// A normal form with fewer bits than this cannot be among the largest that the search reports, so its
    /// size need not be recorded.
    pub least_bits: u64,
}

impl Judge<'_> {
    pub fn chunks(&self) -> u64 {
        self.population.items().div_ceil(ITEMS_PER_CHUNK)
    }

    pub fn chunk(&self, classifier: &mut Classifier, chunk: u64) -> Result<Findings> {
        let first = chunk * ITEMS_PER_CHUNK;
        let end = self
            .population
            .items()
            .min(first.saturating_add(ITEMS_PER_CHUNK));
        self.items(classifier, first..end)
    }

    pub fn items(
        &self,
        classifier: &mut Classifier,
        items: std::ops::Range<u64>,
    ) -> Result<Findings> {
        let (mut found, mut buffers) = (Findings::default(), Buffers::default());
        let (mut program, mut call) = (Vec::new(), Vec::new());
        for item in items {
            let subject = self.population.subject(item, &mut buffers);
            if !self.targets.behaviours.is_empty() {
                subject.write_tokens(&mut program);
                let judge = |examples: &Examples| examples.judge(&program, classifier, &mut call);
                let behaviours = self.targets.behaviours.iter().map(judge);
                self.record(
                    item,
                    &behaviours.collect::<Result<Vec<Behaviour>>>()?,
                    &mut found,
                );
                continue;
            }
            let suspects = self.judge(classifier, item, subject, &mut found)?;
            self.look_closer(classifier, item, subject, &suspects, &mut found)?;
        }
        keep_largest(&mut found.sizes, self.question.top());
        Ok(found)
    }

    /// Records how `item` behaves on the examples of each target. The item counts as undecided while any target
    /// is, so that a retry takes it up again. Until then, each target that it fits counts as undecided too, since
    /// the retry would otherwise record that match a second time.
    fn record(&self, item: u64, behaviours: &[Behaviour], found: &mut Findings) {
        let is_certain = !behaviours.contains(&Behaviour::Undecided);
        let count = match is_certain {
            false => &mut found.counts.undecided,
            true if behaviours.contains(&Behaviour::Endless) => &mut found.counts.no_normal_form,
            true => &mut found.counts.normalised,
        };
        *count += self.population.program_count(item);
        (found.undecided).extend((!is_certain && self.question.lists_undecided).then_some(item));
        for (target, behaviour) in behaviours.iter().enumerate() {
            if matches!(behaviour, Behaviour::Fits | Behaviour::Undecided) {
                found.hits.push(Hit {
                    item,
                    target,
                    is_certain,
                });
            }
        }
    }

    fn targets_where(&self, fits: impl Fn(&NormalTarget) -> bool) -> impl Iterator<Item = usize> {
        let targets = &self.targets.normal_forms;
        (0..targets.len()).filter(move |target| fits(&targets[*target]))
    }

    /// Records the verdict for `item` in `found`. Returns the indices of the targets that the verdict neither
    /// confirms nor rules out, such as a target of the same size as a normal form that was only measured.
    fn judge(
        &self,
        classifier: &mut Classifier,
        item: u64,
        subject: Subject,
        found: &mut Findings,
    ) -> Result<Vec<usize>> {
        let programs = self.population.program_count(item);
        Ok(match classifier.classify(subject)? {
            Verdict::Endless => {
                found.counts.no_normal_form += programs;
                Vec::new()
            }
            Verdict::Read(tokens) => {
                found.counts.normalised += programs;
                let bits = total_blc_bits(tokens);
                if bits >= self.least_bits {
                    let bits = Bits::Exact(bits.into());
                    found.sizes.push(SizeRecord { item, bits });
                }
                let targets = self.targets_where(|wanted| wanted.tokens == tokens);
                found.hits.extend(targets.map(|target| Hit {
                    item,
                    target,
                    is_certain: true,
                }));
                Vec::new()
            }
            Verdict::Measured(bits) => {
                found.counts.normalised += programs;
                let suspects = self.targets_where(|wanted| wanted.bits == bits).collect();
                found.sizes.push(SizeRecord { item, bits });
                suspects
            }
            Verdict::Undecided(start) => {
                found.counts.undecided += programs;
                found
                    .undecided
                    .extend(self.question.lists_undecided.then_some(item));
                self.targets_where(|wanted| wanted.tokens.starts_with(start))
                    .collect()
            }
        })
    }

    /// Reads enough of the normal form of `subject` to compare it with the targets whose indices are in
    /// `suspects`. Records a [`Hit`] for each target that it equals, or could still equal.
    fn look_closer(
        &self,
        classifier: &mut Classifier,
        item: u64,
        subject: Subject,
        suspects: &[usize],
        found: &mut Findings,
    ) -> Result<()> {
        let wanted = |target: &usize| &self.targets.normal_forms[*target].tokens;
        let Some(longest) = suspects.iter().map(|target| wanted(target).len()).max() else {
            return Ok(());
        };
        let (start, is_certain) = classifier.start_of(subject, longest)?;
        let targets = suspects
            .iter()
            .filter(|target| wanted(target).starts_with(start));
        found.hits.extend(targets.map(|&target| Hit {
            item,
            target,
            is_certain,
        }));
        Ok(())
    }

    pub fn tally(&self, chunks: Vec<Findings>) -> Tally {
        let programs = |item: u64| self.population.programs(item);
        let (mut tally, mut sizes) = (Tally::empty(self.question), Vec::new());
        for found in chunks {
            tally.counts.add(found.counts);
            sizes.extend(found.sizes);
            for hit in found.hits {
                let Matches {
                    programs: certain,
                    open,
                } = &mut tally.matches[hit.target];
                if hit.is_certain {
                    certain.extend(programs(hit.item));
                } else {
                    *open += self.population.program_count(hit.item);
                }
            }
            tally
                .undecided_programs
                .extend(found.undecided.into_iter().flat_map(programs));
        }
        keep_largest(&mut sizes, self.question.top());
        for SizeRecord { item, bits } in sizes {
            let record = |program: String| Record {
                bits: bits.clone(),
                program,
            };
            tally.busiest.extend(programs(item).into_iter().map(record));
        }
        tally
    }
}
