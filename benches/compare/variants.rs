//! Our own jobs beside a *variant* of each: the same job on another build, or without one optimisation.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use birb::Switch;
use clap::ValueEnum;

use crate::measure::{Cost, Job, Outcome, Words};
use crate::table::{figure, geometric_mean, markdown};
use crate::{Options, Result, scratch};

/// A job with one of these words is named with that word, and is not run without each optimisation.
const UNUSUAL_WORDS: [&str; 5] = ["-O0", "interpreter", "--no-fusion", "transpile", "reduce"];
/// A variant that takes this many times as long runs only once, since noise cannot explain that.
const CLEARLY_SLOWER: f64 = 3.0;

pub enum Variant {
    /// The folder with the other build's commands.
    Build(PathBuf),
    Without(Switch),
}

/// A variant's costs for one job, divided by ours. They are `None` if the variant ran out of time or memory.
pub struct Row {
    variant: usize,
    job: String,
    ratios: Option<Ratios>,
}

#[derive(Clone, Copy)]
struct Ratios {
    time: f64,
    memory: f64,
    steps: Option<f64>,
}

/// The variants that the options ask for.
pub fn chosen(options: &Options) -> Vec<Variant> {
    let switches = match &options.without {
        Some(named) if named.is_empty() => Switch::value_variants(),
        named => named.as_deref().unwrap_or_default(),
    };
    let without = switches.iter().copied().map(Variant::Without);
    let build = options.against.clone().map(Variant::Build);
    build.into_iter().chain(without).collect()
}

fn unusual_words(job: &Job) -> impl Iterator<Item = &str> {
    let is_used = |word: &&str| job.commands.iter().flatten().any(|used| used == word);
    UNUSUAL_WORDS.into_iter().filter(is_used)
}

fn name_of(switch: Switch) -> String {
    let value = switch.to_possible_value();
    value.map_or(String::new(), |value| value.get_name().to_owned())
}

impl Variant {
    fn of(&self, job: &Job) -> Option<Job> {
        let vary = |words: &Words| match self {
            Self::Build(folder) => {
                let program = folder.join(Path::new(&words[0]).file_name()?);
                Some([&[program.into()], &words[1..]].concat())
            }
            Self::Without(switch) => {
                // The optimiser's switches come first, and `-O0` runs only the others.
                let is_of_machine = *switch as u32 >= Switch::Bundles as u32;
                let applies = unusual_words(job).all(|word| word == "-O0" && is_of_machine);
                applies
                    .then(|| [words, &["--without".into(), name_of(*switch).into()][..]].concat())
            }
        };
        Some(Job {
            commands: job.commands.iter().map(vary).collect::<Option<_>>()?,
            is_ours: false,
            ..job.clone()
        })
    }
}

/// The cost of one run, and its steps if the job prints them. `None` stands for a limit.
fn run(job: &Job, options: &Options) -> Result<Option<(Cost, Option<f64>)>> {
    let Outcome::Finished(cost) = job.run_once(Duration::from_secs(options.timeout))? else {
        return Ok(None);
    };
    if !cost.is_right {
        return Err(format!("wrong answer from {:?}", job.commands).into());
    }
    let statistics = fs::read_to_string(scratch("errors"))?;
    let steps = statistics
        .lines()
        .find_map(|line| line.strip_prefix("steps: ")?.parse::<f64>().ok());
    Ok(Some((cost, steps.map(|steps| steps.max(1.0)))))
}

/// Runs a job and its variants in rotation, and notes the ratios of their quickest runs.
pub fn compare(name: &str, job: &Job, options: &Options) -> Result<()> {
    let mut job = job.clone();
    if let [_, running] = &mut job.commands[..] {
        running.push("--stats".into());
    }
    let is_file = |word: &&OsString| Path::new(word).is_file();
    let file = job.commands[0][1..].iter().find(is_file);
    let file = file.and_then(|path| Path::new(path).file_name()?.to_str());
    let details = Vec::from_iter(file.into_iter().chain(unusual_words(&job)));
    let name = format!("{name}, {}", details.join(" "));

    let variants = chosen(options).into_iter().enumerate();
    let varied = Vec::from_iter(variants.filter_map(|(nth, it)| Some((nth, it.of(&job)?))));
    if varied.is_empty() {
        return Ok(());
    }
    let too_slow = || format!("{name} timed out");
    let mut ours = run(&job, options)?.ok_or_else(too_slow)?;
    let mut theirs = Vec::new();
    for (_, variant) in &varied {
        theirs.push(run(variant, options)?);
    }
    for _ in 1..options.runs {
        let again = run(&job, options)?.ok_or_else(too_slow)?;
        ours.0.seconds = ours.0.seconds.min(again.0.seconds);
        for ((_, variant), best) in varied.iter().zip(&mut theirs) {
            if let Some((best, _)) = best
                && best.seconds < CLEARLY_SLOWER * ours.0.seconds
                && let Some((again, _)) = run(variant, options)?
            {
                best.seconds = best.seconds.min(again.seconds);
            }
        }
    }
    for (&(variant, _), theirs) in varied.iter().zip(theirs) {
        let ratios = theirs.map(|(cost, steps)| Ratios {
            time: cost.seconds / ours.0.seconds,
            memory: cost.megabytes / ours.0.megabytes,
            steps: steps.zip(ours.1).map(|(theirs, ours)| theirs / ours),
        });
        let job = name.clone();
        options.rows.borrow_mut().push(Row {
            variant,
            job,
            ratios,
        });
    }
    Ok(())
}

/// The ratios of every job for another build, and a line of geometric means for each variant.
pub fn report(options: &Options) -> String {
    let (rows, mut details, mut summary) = (options.rows.borrow(), String::new(), Vec::new());
    for (nth, variant) in chosen(options).into_iter().enumerate() {
        let rows = rows.iter().filter(|row| row.variant == nth);
        let finished = Vec::from_iter(rows.clone().filter_map(|row| Some((&row.job, row.ratios?))));
        let mean = |ratio: fn(Ratios) -> Option<f64>| {
            let ratios = Vec::from_iter(finished.iter().filter_map(|row| ratio(row.1)));
            geometric_mean(&ratios).map_or(String::new(), figure)
        };
        let name = match variant {
            Variant::Without(switch) => format!("`{}`", name_of(switch)),
            Variant::Build(_) => {
                let line = |&(job, ratios): &(&String, Ratios)| {
                    let steps = ratios.steps.map_or(String::new(), figure);
                    vec![
                        job.clone(),
                        steps,
                        figure(ratios.time),
                        figure(ratios.memory),
                    ]
                };
                let header = ["the other build ÷ ours", "steps", "time", "memory"];
                details = markdown(&header, finished.iter().map(line)) + "\n";
                "the other build".to_owned()
            }
        };
        // Unlike a time, neither of these has any noise.
        let counts = finished.iter().flat_map(|(job, ratios)| {
            [
                (ratios.steps.unwrap_or(0.0), "steps", job),
                (ratios.memory, "memory", job),
            ]
        });
        let worst = counts.max_by(|a, b| a.0.total_cmp(&b.0));
        // The first run of a job is ours and is the slowest, so the times of single runs would mislead.
        let time = (options.runs > 1).then(|| mean(|ratios| Some(ratios.time)));
        let means = [
            Some(mean(|ratios| ratios.steps)),
            time,
            Some(mean(|ratios| Some(ratios.memory))),
        ];
        let extremes = [
            worst.map_or(String::new(), |(ratio, cost, job)| {
                format!("{} × the {cost} ({job})", figure(ratio))
            }),
            format!(
                "{} of {}",
                rows.clone().count() - finished.len(),
                rows.count()
            ),
        ];
        let figures = means.into_iter().flatten().chain(extremes);
        summary.push([name].into_iter().chain(figures).collect());
    }
    let header = [
        "variant",
        "steps",
        "time",
        "memory",
        "worst job",
        "jobs lost",
    ];
    let header = header
        .into_iter()
        .filter(|name| *name != "time" || options.runs > 1);
    details + &markdown(&Vec::from_iter(header), summary)
}
