//! Trying a finished search's undecided programs again.

use std::time::Instant;

use super::aviary::Aviary;
use super::judge::{Judge, Wanted};
use super::population::{Listed, Population};
use super::results::Results;
use super::workers::{Controls, Progress, Stage, Workers};
use crate::error::{Error, Result};

/// The results, with each undecided program judged again under this budget.
pub fn retry(
    mut results: Results,
    budget: u64,
    controls: &Controls,
    pause: &mut dyn FnMut(Progress),
) -> Result<Results> {
    check(&results, budget)?;
    results.question.budget = budget;
    let (question, started) = (&results.question, Instant::now());
    let (aviary, targets) = (
        Aviary::new(controls.limits.clone())?,
        Wanted::all_of(question)?,
    );
    let mut workers = Workers::new(&aviary, budget, controls.threads);
    for (&length, tally) in &mut results.lengths {
        let population = Listed {
            language: question.language,
            programs: &std::mem::take(&mut tally.undecided_programs),
        };
        tally.counts.undecided = 0;
        tally
            .matches
            .iter_mut()
            .for_each(|matches| matches.open = 0);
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
            outcome?;
            done += found.len() as u64;
            tally.add(judge.tally(found), question.top());
            let (stage, fraction) = (Stage::Judging, done as f64 / count as f64);
            pause(Progress {
                length,
                stage,
                fraction,
            });
        }
    }
    results.seconds += started.elapsed().as_secs_f64();
    Ok(results)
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
