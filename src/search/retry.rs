//! `birb search retry`: tries the undecided programs of a finished search again, with a larger budget.

use std::time::Instant;

use super::judge::{Judge, Wanted};
use super::population::{Listed, Population};
use super::results::Results;
use super::workers::{Controls, SearchProgress, Stage, Workers};
use crate::error::{Error, Result};

/// Prepares the `results` of a finished search for a retry with `budget` steps, by moving the undecided
/// programs to `Tally::to_retry`. Fails if the search is unfinished, did not list those programs, or had a
/// larger budget.
pub fn begin_retry(mut results: Results, budget: u64) -> Result<Results> {
    check(&results, budget)?;
    (
        results.question.budget,
        results.is_complete,
        results.is_retry,
    ) = (budget, false, true);
    for tally in results.lengths.values_mut() {
        tally.to_retry = std::mem::take(&mut tally.undecided_programs);
        tally
            .matches
            .iter_mut()
            .for_each(|matches| matches.open = 0);
    }
    Ok(results)
}

/// Judges each program in the `to_retry` lists of `results` again, and calls `pause` now and then. `results`
/// can be saved and resumed from whenever `pause` is called, and also after an error.
pub fn retry(
    results: &mut Results,
    controls: &Controls,
    pause: &mut dyn FnMut(&Results, SearchProgress),
) -> Result<()> {
    let (question, started, earlier_seconds) =
        (&results.question.clone(), Instant::now(), results.seconds);
    let (aviary, targets) = (controls.aviary()?, Wanted::of(question)?);
    let mut workers = Workers::new(&aviary, question.budget, controls.threads);
    for (length, tally) in results.lengths.clone() {
        let population = Listed {
            language: question.language,
            programs: &tally.to_retry,
        };
        let judge = Judge {
            question,
            targets: &targets,
            population: &population,
            least_bits: tally.least_bits(question.top()),
        };
        let (mut done, count) = (0, population.items());
        while done < count {
            let (found, outcome) = workers.round(done..count, |classifier, item| {
                judge.items(classifier, item..item + 1)
            });
            done += found.len() as u64;
            let tally = results.lengths.entry(length).or_default();
            tally.to_retry.drain(..found.len());
            tally.counts.undecided -= found.len() as u64;
            tally.add(judge.tally(found), question.top());
            results.seconds = earlier_seconds + started.elapsed().as_secs_f64();
            outcome?;
            let (stage, fraction) = (Stage::Judging, done as f64 / count as f64);
            pause(
                results,
                SearchProgress {
                    length,
                    stage,
                    fraction,
                },
            );
        }
    }
    (results.is_complete, results.is_retry) = (true, false);
    Ok(())
}

fn check(results: &Results, budget: u64) -> Result<()> {
    let mut tallies = results.lengths.values();
    let fault = if !results.is_complete {
        "the search is unfinished; run its command again to resume it".to_owned()
    } else if tallies.any(|tally| tally.counts.undecided != tally.undecided_programs.len() as u64) {
        "it does not list its undecided programs; a search with --list-undecided does".to_owned()
    } else if budget < results.question.budget {
        format!("its budget is already {}", results.question.budget)
    } else {
        return Ok(());
    };
    Err(Error::input(format!("cannot retry: {fault}")))
}
