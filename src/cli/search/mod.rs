//! `birb search`.

mod args;
mod checkpoints;
mod examples;
mod targets;

use std::path::Path;

pub use args::SearchCommand;

use super::output::{tell, write_stdout};
use super::progress::ProgressLine;
use super::signals;
use crate::error::{Error, Result, printable};
use crate::search::{
    self, Controls, Goal, MAX_BITS, MAX_EXHAUSTIVE_LENGTH, Question, Results, Sampling,
    SearchLanguage, SearchProgress, SearchReport, Shard, Stage,
};
use crate::{Language, Notation, Term};
use args::{Common, ListingOptions, Resources, TermFormat};

pub fn dispatch(command: SearchCommand) -> Result<()> {
    match command {
        SearchCommand::Golf {
            targets,
            examples,
            eta,
            max_length,
            common,
        } => {
            let targets = targets.into_iter().map(|text| targets::target(text, eta));
            let behaviour = (!examples.is_empty()).then(|| examples::target(&examples, eta));
            let goal = Goal::Golf {
                targets: targets.chain(behaviour).collect::<Result<_>>()?,
                max_length: max_length.unwrap_or(match common.lang {
                    SearchLanguage::Birb => 6,
                    SearchLanguage::Blc => 35,
                }),
            };
            start(goal, eta, &common)
        }
        SearchCommand::Busy {
            length,
            top,
            time,
            samples,
            seed,
            common,
        } => {
            let sampling = (time.is_some() || samples.is_some()).then(|| Sampling {
                seed: seed.unwrap_or(0),
                seconds: time.map(|time| time.as_secs_f64()),
                samples,
            });
            start(
                Goal::Busy {
                    length,
                    top,
                    sampling,
                },
                false,
                &common,
            )
        }
        SearchCommand::Merge {
            files,
            output,
            listing,
        } => {
            let results = Results::merge(&files)?;
            check_listing(&listing, results.question.language)?;
            output.map_or(Ok(()), |path| results.save(&path))?;
            print(&results, &listing)
        }
        SearchCommand::Retry {
            file,
            budget,
            resources,
            output,
            listing,
        } => retry(&file, budget, &resources, output.as_deref(), &listing),
        SearchCommand::Why {
            program,
            lang,
            budget,
        } => why(&program, lang, budget),
    }
}

fn check_length(question: &Question) -> Result<()> {
    let free = question
        .lengths()
        .end()
        .saturating_sub(question.inner.chars().count());
    Err(Error::usage(match question.language {
        SearchLanguage::Blc if !question.inner.is_empty() => {
            "--inner is for birds; leave it out of a search of BLC".to_owned()
        }
        SearchLanguage::Blc if free > MAX_BITS => {
            format!("the terms of over {MAX_BITS} bits are too many to count")
        }
        SearchLanguage::Birb if free == 0 => {
            "--inner leaves no room for another bird; raise the length".to_owned()
        }
        SearchLanguage::Birb if free > MAX_EXHAUSTIVE_LENGTH && question.sampling().is_none() => {
            format!(
                "over {MAX_EXHAUSTIVE_LENGTH} birds are too many to try them all; fix some with --inner, or sample busy birbs with --time"
            )
        }
        _ => return Ok(()),
    }))
}

fn start(goal: Goal, eta: bool, common: &Common) -> Result<()> {
    let question = Question {
        goal,
        budget: common.budget.unwrap_or(common.lang.default_budget()),
        inner: common.inner.clone().unwrap_or_default(),
        lists_undecided: common.list_undecided,
        language: common.lang,
        eta,
    };
    check_length(&question)?;
    check_listing(&common.listing, common.lang)?;
    let fresh = Results::new(question, common.shard.unwrap_or(Shard::WHOLE));
    let keeps_file = common.output.is_some() || common.shard.is_some();
    let path = common
        .output
        .clone()
        .unwrap_or_else(|| checkpoints::default_path(&fresh));
    let mut results = checkpoints::resume(fresh, &path)?;
    if keeps_file {
        // Save at once, so that an unwritable file is reported before hours of searching and not after.
        results.save(&path)?;
    }
    resumably(search::search, &mut results, &path, &common.resources)?;
    if keeps_file {
        save(&results, &path)?;
    }
    print(&results, &common.listing)?;
    if !keeps_file {
        // Remove the checkpoint. A short search has never saved one, so a failure is ignored.
        let _ = std::fs::remove_file(&path);
    }
    Ok(())
}

/// A function that carries out a search or a retry. It continues from the progress in the given `Results`,
/// and reports further progress to the callback.
type Work = fn(&mut Results, &Controls, &mut dyn FnMut(&Results, SearchProgress)) -> Result<()>;

/// Runs `work`, and saves `results` to `path` at intervals, and again if Ctrl-C or an error stops the work.
fn resumably(work: Work, results: &mut Results, path: &Path, resources: &Resources) -> Result<()> {
    let (mut line, mut save_if_due) = (ProgressLine::default(), checkpoints::saver(path));
    signals::outlive_all();
    let controls = Controls::new(resources.threads());
    let outcome = work(results, &controls, &mut |results, progress| {
        line.show(|| describe(&progress, results.question.language) + "; Ctrl-C saves and stops");
        save_if_due(results);
    });
    drop(line);
    if outcome.is_err() {
        results.save(path)?;
        let name = printable(&path.to_string_lossy());
        tell(format_args!(
            "progress is saved in {name}; run the same command again to resume"
        ));
    }
    outcome
}

fn retry(
    file: &Path,
    budget: u64,
    resources: &Resources,
    output: Option<&Path>,
    listing: &ListingOptions,
) -> Result<()> {
    let fresh = search::begin_retry(Results::load(file)?, budget)?;
    check_listing(listing, fresh.question.language)?;
    let progress = checkpoints::retry_path(&fresh);
    let mut results = checkpoints::resume(fresh, &progress)?;
    resumably(search::retry, &mut results, &progress, resources)?;
    // A failure to save is returned only after the table is printed, so that the results are not lost
    // entirely.
    let saved = save(&results, output.unwrap_or(file));
    if saved.is_ok() {
        // Remove the checkpoint. A short retry has never saved one, so a failure is ignored.
        let _ = std::fs::remove_file(&progress);
    }
    print(&results, listing).and(saved)
}

fn why(program: &str, language: Option<Language>, budget: u64) -> Result<()> {
    let language = language.unwrap_or_else(|| targets::language_of_program(program));
    let term = targets::term(program, language)?;
    write_stdout(search::why(&term, budget, &Controls::new(1))?.as_bytes())
}

fn describe(progress: &SearchProgress, language: SearchLanguage) -> String {
    let what = match progress.stage {
        Stage::Grouping => "grouping inner flocks",
        Stage::Judging => "programs",
    };
    let (length, percent) = (language.length(progress.length), 100.0 * progress.fraction);
    format!("{what} of {length}: {percent:.1}%")
}

fn save(results: &Results, path: &Path) -> Result<()> {
    results.save(path)?;
    tell(format_args!("wrote {}", printable(&path.to_string_lossy())));
    Ok(())
}

fn check_listing(listing: &ListingOptions, language: SearchLanguage) -> Result<()> {
    if listing.format.is_some() && language != SearchLanguage::Blc {
        return Err(Error::usage(
            "--format is for searches of BLC; this one lists birds",
        ));
    }
    Ok(())
}

fn print(results: &Results, listing: &ListingOptions) -> Result<()> {
    let mut report = SearchReport::new(results);
    if listing.format == Some(TermFormat::Tromp) {
        for program in report.programs() {
            *program = Term::parse(&program, Language::Blc)?.to_text(Notation::Tromp)?;
        }
    }
    let text = if listing.json {
        serde_json::to_string_pretty(&report).expect("a report is plain data") + "\n"
    } else {
        report.to_string()
    };
    write_stdout(text.as_bytes())
}
