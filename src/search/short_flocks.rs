//! Looks a term's normal form up among all flocks of a few birds, for the transpiler's route `shortest`.
//!
//! A table lists one flock for each normal form, with the normal form's size and, if it was written out, its
//! hash. The table only proposes candidates. Each candidate is compared with the term before it is returned.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::OnceLock;

use rustc_hash::FxBuildHasher;

use super::aviary::unless_endless;
use super::classes::FlockClasses;
use super::classify::{Classifier, Verdict};
use super::population::{Buffers, Flocks, Population};
use super::results::SearchLanguage;
use super::workers::{Controls, Workers};
use crate::budget;
use crate::error::Result;
use crate::language::Language;
use crate::readback::Bits;
use crate::run::RunOptions;
use crate::syntax::parse;
use crate::term::{Term, Token, total_blc_bits};

/// The most birds in a flock that is tried. One more would make the search take seconds.
const MAX_BIRDS: usize = 5;
/// The steps for classifying each flock.
const FLOCK_STEPS: u64 = SearchLanguage::Birb.default_budget();
/// The steps for measuring the term, and for comparing it with one candidate. A program without a normal form,
/// such as a filter, wastes them all, which takes some milliseconds.
const TERM_STEPS: u64 = 500_000;
/// A normal form with more tokens than this is not written out for its hash. None of the table's hashes is of
/// one that long, because each comes from a run of a few hundred steps.
const MAX_HASHED_TOKENS: usize = FLOCK_STEPS as usize;

/// Maps the size of a normal form to the flocks that have that size. Each comes with the hash of its normal
/// form, unless the normal form was only measured.
type Table = BTreeMap<Bits, Vec<(Option<u64>, String)>>;

fn hash(tokens: &[Token]) -> u64 {
    FxBuildHasher.hash_one(tokens)
}

/// The table for the flocks of `length` birds. It is built once for each process.
fn table(length: usize) -> Result<&'static Table> {
    static TABLES: [OnceLock<Table>; MAX_BIRDS] = [const { OnceLock::new() }; MAX_BIRDS];
    if let Some(table) = TABLES[length - 1].get() {
        return Ok(table);
    }
    let aviary = Controls::new(1).aviary()?;
    let (mut classes, mut workers) = (
        FlockClasses::new(Vec::new()),
        Workers::new(&aviary, FLOCK_STEPS, 1),
    );
    (1..length).try_for_each(|_| classes.grow(&mut workers, |_| ()))?;
    let flocks = Flocks {
        classes: &classes,
        length,
        sampling: None,
    };
    let (mut classifier, mut buffers) = (Classifier::new(&aviary, FLOCK_STEPS), Buffers::default());
    let mut table = Table::default();
    for item in 0..flocks.items() {
        let subject = flocks.subject(item, &mut buffers);
        let verdict = classifier.classify(subject)?;
        budget::check()?;
        let (bits, hash) = match verdict {
            Verdict::Read(tokens) => (
                Bits::Exact(total_blc_bits(tokens).into()),
                Some(hash(tokens)),
            ),
            Verdict::Measured(bits) => (bits, None),
            Verdict::Endless | Verdict::Undecided(_) => continue,
        };
        let same_size = table.entry(bits).or_default();
        if hash.is_none() || same_size.iter().all(|(other, _)| *other != hash) {
            same_size.push((hash, super::flock::text(&buffers.birds)));
        }
    }
    Ok(TABLES[length - 1].get_or_init(|| table))
}

/// Returns `None` for a run that did not finish, unless it was the limits of the whole process that ended it.
fn if_finished<T>(run: Result<T>) -> Result<Option<T>> {
    budget::check()?;
    unless_endless(run)
}

/// Returns a shortest flock with the normal form of the closed `term`, if it has fewer birds than `to_beat`, and
/// at most [`MAX_BIRDS`].
pub fn shorter_flock(term: &Term, to_beat: usize) -> Result<Option<String>> {
    let options = RunOptions {
        max_steps: Some(TERM_STEPS),
        ..RunOptions::default()
    };
    let Some(size) = if_finished(term.measure(&options))? else {
        return Ok(None);
    };
    let written = if_finished(term.normalise_up_to(MAX_HASHED_TOKENS, &options))?.flatten();
    let own_hash = written.map(|normal_form| hash(&normal_form.tokens));
    for length in 1..to_beat.min(MAX_BIRDS + 1) {
        for (hash, flock) in table(length)?.get(size.bits()).into_iter().flatten() {
            if hash.is_none() || *hash == own_hash {
                let candidate = parse(flock.as_bytes(), Language::Birb)?.into_term()?;
                if if_finished(term.compare(&candidate, &options))? == Some(None) {
                    return Ok(Some(flock.clone()));
                }
            }
        }
    }
    Ok(None)
}
