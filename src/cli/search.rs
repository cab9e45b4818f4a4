//! `birb search`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::builder::{PathBufValueParser, RangedU64ValueParser, TypedValueParser};
use clap::{ArgGroup, Args, Subcommand};

use super::args::{examples, parse_seconds};
use super::progress::ProgressLine;
use super::{signals, tell, write_stdout};
use crate::error::{Error, Result, printable};
use crate::search::{
    Controls, Goal, MAX_EXHAUSTIVE_LENGTH, Progress, Question, Report, Results, Sampling, Shard,
    Target, search,
};
use crate::term::Family;
use crate::{Format, Language, OptLevel, RunOptions, compile, parse, run};

const SAVE_INTERVAL: Duration = Duration::from_secs(2);
const MAX_TARGET_STEPS: u64 = 10_000_000;

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

#[derive(Subcommand)]
pub enum Search {
    /// Find all the shortest programs with a given normal form
    #[command(after_help = examples!("birb search golf --target 4 --max-length 5"))]
    Golf {
        /// A number, lambda text or birds; repeat it to look for several at once
        #[arg(long = "target", value_name = "T", required = true)]
        targets: Vec<String>,
        /// The most birds to try
        #[arg(long, value_name = "N", default_value_t = 6, value_parser = up_to(1000))]
        max_length: usize,
        #[command(flatten)]
        common: Common,
    },
    /// Find the programs of a given length with the largest normal forms
    #[command(group = ArgGroup::new("sampling").multiple(true))]
    #[command(after_help = examples!("birb search busy --length 4 --top 3"))]
    Busy {
        /// The number of birds
        #[arg(long, value_name = "N", value_parser = up_to(1000))]
        length: usize,
        /// How many programs to show
        #[arg(long, value_name = "K", default_value_t = 10, value_parser = up_to(1_000_000))]
        top: usize,
        /// Try random programs for about this long, instead of all
        #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, group = "sampling")]
        time: Option<Duration>,
        /// Try this many random programs, instead of all
        #[arg(long, value_name = "N", group = "sampling")]
        samples: Option<u64>,
        /// Which random programs to try [default: 0]
        #[arg(long, requires = "sampling")]
        seed: Option<u64>,
        #[command(flatten)]
        common: Common,
    },
    /// Join the result files of all the shards of a search
    #[command(after_help = examples!("birb search merge part-1.json part-2.json"))]
    Merge {
        /// One file for each shard
        #[arg(required = true)]
        files: Vec<PathBuf>,
        /// Also write the joined result file
        #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(real_file))]
        output: Option<PathBuf>,
        /// Print JSON instead of a table
        #[arg(long)]
        json: bool,
    },
}

#[derive(Args)]
pub struct Common {
    /// The most steps to spend on one attempt at a program
    #[arg(long, value_name = "STEPS", default_value_t = 2500, value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    budget: u64,
    /// Try only the programs that have these birds in the middle
    #[arg(long, value_name = "BIRDS", value_parser = parse_inner)]
    inner: Option<String>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = up_to(1024))]
    threads: Option<usize>,
    /// Do only part K of N, counting from 1, and keep its result file
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<Shard>,
    /// The result file, from which an interrupted search resumes [default: a name in the current folder]
    #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(real_file))]
    output: Option<PathBuf>,
    /// List the undecided programs
    #[arg(long)]
    list_undecided: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

fn real_file(path: PathBuf) -> std::result::Result<PathBuf, &'static str> {
    if crate::files::is_standard_stream(&path) {
        Err("a result file must be a file; --json prints to standard output")
    } else {
        Ok(path)
    }
}

fn parse_shard(text: &str) -> std::result::Result<Shard, &'static str> {
    let shard = text.split_once('/').and_then(|(index, count)| {
        Some(Shard {
            index: index.parse().ok()?,
            count: count.parse().ok()?,
        })
    });
    shard
        .filter(|shard| (1..=shard.count).contains(&shard.index))
        .ok_or("expected K/N with K from 1 to N, such as 3/8")
}

fn parse_inner(text: &str) -> std::result::Result<String, &'static str> {
    let birds: String = text
        .chars()
        .filter(|glyph| Family::Birb.find(*glyph).is_some())
        .collect();
    if birds.is_empty() {
        Err("expected birds")
    } else {
        Ok(birds)
    }
}

pub fn dispatch(command: Search) -> Result<()> {
    match command {
        Search::Golf {
            targets,
            max_length,
            common,
        } => {
            let targets = targets.into_iter().map(target).collect::<Result<_>>()?;
            start(
                Goal::Golf {
                    targets,
                    max_length,
                },
                &common,
            )
        }
        Search::Busy {
            length,
            top,
            time,
            samples,
            seed,
            common,
        } => {
            let seconds = time.map(|time| time.as_secs_f64());
            let sampling = (time.is_some() || samples.is_some()).then(|| Sampling {
                seed: seed.unwrap_or(0),
                seconds,
                samples,
            });
            start(
                Goal::Busy {
                    length,
                    top,
                    sampling,
                },
                &common,
            )
        }
        Search::Merge {
            files,
            output,
            json,
        } => {
            let results = Results::merge(&files)?;
            output.map_or(Ok(()), |path| results.save(&path))?;
            print(&results, json)
        }
    }
}

/// Birds alone are staggered, as a program is. Anything else is lambda text.
fn target(text: String) -> Result<Target> {
    let is_birb = text
        .chars()
        .all(|c| Family::Birb.find(c).is_some() || c.is_whitespace() || c == '\u{FE0F}');
    let options = RunOptions {
        format: Some(Format::Blc),
        max_steps: Some(MAX_TARGET_STEPS),
        ..RunOptions::default()
    };
    let mut blc = Vec::new();
    parse(
        text.as_bytes(),
        if is_birb {
            Language::Birb
        } else {
            Language::Lambda
        },
    )
    .and_then(|source| compile(&source, OptLevel::O1))
    .and_then(|program| run(&program, &options, std::io::empty(), &mut blc))
    .map_err(|error| {
        let cause = match error.kind() {
            crate::ErrorKind::Limit => format!("no normal form within {MAX_TARGET_STEPS} steps"),
            _ => error.to_string(),
        };
        Error::new(
            error.kind(),
            format!("the target `{}`: {cause}", printable(&text)),
        )
    })?;
    Ok(Target {
        text,
        blc: String::from_utf8_lossy(blc.trim_ascii_end()).into_owned(),
    })
}

/// A name that only this search and shard use, so that running the command again finds it.
fn default_path(results: &Results) -> PathBuf {
    let question =
        crc32fast::hash(&serde_json::to_vec(&results.question).expect("a question is plain data"));
    format!(
        "birb-search-{question:08x}.{}-of-{}.json",
        results.shard.index, results.shard.count
    )
    .into()
}

fn resume(fresh: Results, path: &Path) -> Result<Results> {
    if !path.is_file() {
        return Ok(fresh);
    }
    let saved = Results::load(path)?;
    if let Some(cause) = fresh
        .mismatch(&saved)
        .or((fresh.shard != saved.shard).then_some("it is another shard"))
    {
        return Err(Error::input(format!(
            "cannot resume from this file: {cause}; remove it, or name another with -o"
        ))
        .in_file(path));
    }
    tell(format_args!(
        "resuming from {}",
        printable(&path.to_string_lossy())
    ));
    Ok(saved)
}

fn check_length(question: &Question) -> Result<()> {
    match question
        .lengths()
        .end()
        .saturating_sub(question.inner.chars().count())
    {
        0 => Err(Error::usage(
            "--inner leaves no room for another bird; raise the length",
        )),
        free if free > MAX_EXHAUSTIVE_LENGTH && question.sampling().is_none() => {
            Err(Error::usage(format!(
                "over {MAX_EXHAUSTIVE_LENGTH} birds are too many to try them all; fix some with --inner, or sample busy birbs with --time"
            )))
        }
        _ => Ok(()),
    }
}

fn start(goal: Goal, common: &Common) -> Result<()> {
    signals::raise_flag_only();
    let question = Question {
        goal,
        budget: common.budget,
        inner: common.inner.clone().unwrap_or_default(),
        lists_undecided: common.list_undecided,
    };
    check_length(&question)?;
    let fresh = Results::new(question, common.shard.unwrap_or(Shard::WHOLE));
    let keeps_file = common.output.is_some() || common.shard.is_some();
    let path = common
        .output
        .clone()
        .unwrap_or_else(|| default_path(&fresh));
    let mut results = resume(fresh, &path)?;
    if keeps_file {
        // Better to learn now than hours later that the file cannot be written.
        results.save(&path)?;
    }

    let threads = common
        .threads
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
    let mut settings = RunOptions {
        interrupt: Some(signals::flag()),
        ..RunOptions::default()
    }
    .settings();
    settings.limits.memory /= threads;
    let outcome = search(
        &mut results,
        &Controls { threads, settings },
        watcher(&path),
    );

    let name = printable(&path.to_string_lossy());
    if outcome.is_err() {
        results.save(&path)?;
        tell(format_args!(
            "progress is saved in {name}; run the same command again to resume"
        ));
        return outcome;
    }
    if keeps_file {
        results.save(&path)?;
        tell(format_args!("wrote {name}"));
    }
    print(&results, common.json)?;
    if !keeps_file {
        // A short search has written none.
        let _ = std::fs::remove_file(&path);
    }
    Ok(())
}

/// Shows progress, and saves now and then.
fn watcher(path: &Path) -> impl FnMut(&Results, Progress) {
    let mut line = ProgressLine::default();
    let mut next_save = Some(Instant::now() + SAVE_INTERVAL);
    move |results,
          Progress {
              length,
              is_grouping,
              fraction,
          }| {
        let what = if is_grouping {
            "grouping inner runs"
        } else {
            "programs"
        };
        line.show(|| {
            format!(
                "{what} of {length} birds: {:.1}%; Ctrl-C saves and stops",
                100.0 * fraction
            )
        });
        let now = Instant::now();
        if next_save.is_some_and(|due| now >= due) {
            let saved = results.save(path).inspect_err(|error| {
                tell(format_args!(
                    "warning: progress is not being saved: {error}"
                ))
            });
            // A long list of undecided programs must not make saving the main work.
            next_save = saved
                .ok()
                .map(|()| Instant::now() + SAVE_INTERVAL.max(20 * now.elapsed()));
        }
    }
}

fn print(results: &Results, json: bool) -> Result<()> {
    let report = Report::new(results);
    let text = if json {
        serde_json::to_string_pretty(&report).expect("a report is plain data") + "\n"
    } else {
        report.to_string()
    };
    write_stdout(text.as_bytes())
}
