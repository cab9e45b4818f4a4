//! The speed of the exhaustive search, on one thread and on two.

use std::path::Path;
use std::time::Duration;

use serde_json::Value;

use crate::contestants::birb;
use crate::measure::{Job, Outcome};
use crate::table::{figure, markdown};
use crate::{Options, Result, scratch};

const LENGTH: u32 = 6;
const TIMEOUT: Duration = Duration::from_secs(600);

/// The time, the peak memory, and the report without its own time.
pub fn search(question: &str) -> Result<(f64, f64, Value)> {
    let file = scratch("search.json");
    let _ = std::fs::remove_file(&file);
    let command = birb(
        &format!("search busy {question} --json -o"),
        Path::new(&file),
        "",
    );
    let Outcome::Finished(cost) = Job::new(vec![command], true).run_once(TIMEOUT)? else {
        return Err("the search timed out".into());
    };
    let mut report: Value = serde_json::from_slice(&std::fs::read(scratch("output"))?)?;
    report["seconds"].take();
    Ok((cost.seconds, cost.megabytes, report))
}

pub fn report(options: &Options) -> Result<String> {
    eprintln!("search");
    let programs = 15_u64.pow(LENGTH);
    let mut runs: [Vec<(f64, f64, Value)>; 2] = Default::default();
    for _ in 0..options.runs.min(3) {
        for (threads, runs) in (1..).zip(&mut runs) {
            runs.push(search(&format!("--length {LENGTH} --threads {threads}"))?);
        }
    }
    let report = runs[0][0].2.clone();
    if report["lengths"][0]["programs"] != programs
        || runs.iter().flatten().any(|run| run.2 != report)
    {
        return Err("the searches disagree".into());
    }
    let medians = runs.map(|mut runs| {
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        runs.swap_remove(runs.len() / 2)
    });
    let row = |(threads, (seconds, megabytes, _)): (u32, &(f64, f64, Value))| {
        vec![
            threads.to_string(),
            figure(*seconds),
            format!("{megabytes:.0}"),
            format!("{:.0}", programs as f64 / seconds),
            figure(medians[0].0 / seconds),
        ]
    };
    let table = markdown(
        &["threads", "seconds", "MB", "programs a second", "speed-up"],
        (1..).zip(&medians).map(row),
    );
    let [budget, normalised, endless, undecided] =
        ["budget", "normalised", "no_normal_form", "undecided"].map(|key| &report[key]);
    Ok(format!(
        "All {programs} programs of {LENGTH} birds, at a budget of {budget} steps: {normalised} normalised, \
         {endless} with no normal form, {undecided} undecided.\n\n{table}"
    ))
}
