//! The command line of `birb search`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, RangedU64ValueParser, TypedValueParser};
use clap::{ArgGroup, Args, Subcommand, ValueEnum};

use crate::Language;
use crate::cli::values::{examples, parse_seconds};
use crate::search::{SearchLanguage, Shard};
use crate::term::Family;

fn budgets() -> RangedU64ValueParser<u64> {
    RangedU64ValueParser::new().range(1..=1_000_000_000)
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

#[derive(Subcommand)]
pub enum SearchCommand {
    /// Find all the shortest programs with a given normal form, or with given results for given arguments
    #[command(group = ArgGroup::new("goal").required(true))]
    #[command(after_help = examples!("birb search golf --target 4 --max-length 5", "birb search golf --example 'true => false' --example 'false => true'"))]
    Golf {
        /// A number, lambda text, de Bruijn notation, birds or a file; repeat it to look for several at once
        #[arg(long = "target", value_name = "T", group = "goal")]
        targets: Vec<String>,
        /// Arguments and their result, such as '2 3 => 5'; a program must fit every example
        #[arg(
            long = "example",
            value_name = "ARGUMENTS => RESULT",
            group = "goal",
            allow_hyphen_values = true
        )]
        examples: Vec<String>,
        /// Treat λx.f x and f as equal
        #[arg(long)]
        eta: bool,
        /// The most birds or bits to try [default: 6 birds, or 35 bits]
        #[arg(long, value_name = "N", value_parser = up_to(1000))]
        max_length: Option<usize>,
        #[command(flatten)]
        common: Common,
    },
    /// Find the programs of a given length with the largest normal forms
    #[command(group = ArgGroup::new("sampling").multiple(true))]
    #[command(after_help = examples!("birb search busy --length 4 --top 3", "birb search busy --lang blc --length 30"))]
    Busy {
        /// The number of birds or bits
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
        #[command(flatten)]
        listing: ListingOptions,
    },
    /// Try a result file's undecided programs again, with a larger budget
    #[command(after_help = examples!("birb search retry four.json --budget 1000000"))]
    Retry {
        /// A result file from a search with --list-undecided
        #[arg(value_parser = PathBufValueParser::new().try_map(real_file))]
        file: PathBuf,
        /// The most steps to spend on one attempt at a program
        #[arg(long, value_name = "STEPS", value_parser = budgets())]
        budget: u64,
        #[command(flatten)]
        resources: Resources,
        /// Where to write the new result file [default: over the old one]
        #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(real_file))]
        output: Option<PathBuf>,
        #[command(flatten)]
        listing: ListingOptions,
    },
    /// Print the proof that a program has no normal form
    #[command(after_help = examples!("birb search why 🦤🐧", "birb search why '(\\x.x x) (\\x.x x x)'"))]
    Why {
        /// Birds, BLC, de Bruijn notation or lambda text
        program: String,
        /// The program's language [default: guessed from its characters]
        #[arg(long, value_enum, value_name = "L")]
        lang: Option<Language>,
        /// The most steps to spend on one attempt
        #[arg(long, value_name = "STEPS", default_value_t = 1_000_000, value_parser = budgets())]
        budget: u64,
    },
}

#[derive(Args)]
pub struct Resources {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = up_to(1024))]
    threads: Option<usize>,
}

impl Resources {
    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.threads.unwrap_or_else(cores)
    }
}

#[derive(Args)]
pub struct Common {
    /// What the programs are written in
    #[arg(long, value_enum, value_name = "L", default_value_t)]
    pub lang: SearchLanguage,
    /// The most steps to spend on one attempt at a program [default: 2500 for birds, 100000 for BLC]
    #[arg(long, value_name = "STEPS", value_parser = budgets())]
    pub budget: Option<u64>,
    /// Try only the programs that have these birds in the middle
    #[arg(long, value_name = "BIRDS", value_parser = parse_inner)]
    pub inner: Option<String>,
    #[command(flatten)]
    pub resources: Resources,
    /// Do only part K of N, counting from 1, and keep its result file
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    pub shard: Option<Shard>,
    /// The result file, from which an interrupted search resumes [default: a name in the current folder]
    #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(real_file))]
    pub output: Option<PathBuf>,
    /// List the undecided programs, and keep them in the result file
    #[arg(long)]
    pub list_undecided: bool,
    #[command(flatten)]
    pub listing: ListingOptions,
}

#[derive(Args)]
pub struct ListingOptions {
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// How a search of BLC lists its terms [default: blc]
    #[arg(long, value_enum)]
    pub format: Option<TermFormat>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TermFormat {
    /// Bits
    Blc,
    /// De Bruijn notation as in John Tromp's tables
    Tromp,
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
