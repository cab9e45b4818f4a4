//! The benchmark: whole processes, side by side, with every answer checked.
//!
//! `cargo bench -- --help` lists the options, and `docs/performance.md` gives the method.

mod baselines;
mod beavers;
mod chart;
mod compiler;
mod contestants;
mod copying;
mod growth;
mod heap;
mod integers;
mod lazyk;
mod measure;
mod normal_forms;
mod processors;
mod programs;
mod search;
mod shrinking;
mod streams;
mod table;
mod towers;
mod variants;

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};

use clap::{Parser, ValueEnum};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Section {
    Programs,
    Integers,
    NormalForms,
    Towers,
    Copying,
    Heap,
    Streams,
    LazyK,
    Compiler,
    Growth,
    Search,
    Beavers,
    Shrinking,
    Processors,
}

/// Times birbc and birbvm beside four GHC baselines (if ghc is installed) and any peers given.
#[derive(Parser)]
struct Options {
    /// The sections to run [default: all]
    #[arg(value_enum)]
    sections: Vec<Section>,
    /// Birb's reference interpreter; its transpiler then makes the bulky inputs
    #[arg(long, value_name = "PATH")]
    reference: Option<PathBuf>,
    /// John Tromp's nf.c, built
    #[arg(long, value_name = "PATH")]
    nf: Option<PathBuf>,
    /// John Tromp's uni.c, built
    #[arg(long, value_name = "PATH")]
    uni: Option<PathBuf>,
    /// A checkout of LambdaLisp; uni's output is taken as the right answer
    #[arg(long, value_name = "FOLDER", requires = "uni")]
    lambdalisp: Option<PathBuf>,
    /// irori's Lazy K interpreter, built; its output is taken as the right answer
    #[arg(long, value_name = "PATH", requires = "lambdalisp")]
    lazyk: Option<PathBuf>,
    /// A checkout of John Tromp's AIT, for its stream programs
    #[arg(long, value_name = "FOLDER", requires = "uni")]
    ait: Option<PathBuf>,
    /// A checkout of lambda-8cc; this needs `unzip`
    #[arg(long, value_name = "FOLDER")]
    lambda_8cc: Option<PathBuf>,
    /// HVM4, built
    #[arg(long, value_name = "PATH")]
    hvm4: Option<PathBuf>,
    /// BB.lhs from John Tromp's AIT, built
    #[arg(long, value_name = "PATH")]
    bb: Option<PathBuf>,
    /// The tool `blc` from John Tromp's AIT, built, with that checkout around it
    #[arg(long, value_name = "PATH")]
    blc: Option<PathBuf>,
    /// `birb` built for AArch64 Linux; this needs qemu-user
    #[arg(long, value_name = "PATH")]
    aarch64: Option<PathBuf>,
    /// Also have lambda-8cc compile its primes.c, and run that
    #[arg(long, requires = "lambda_8cc")]
    primes: bool,
    /// Only the rows whose name contains this
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        conflicts_with = "write"
    )]
    only: String,
    /// How many times to run each; a quick one is run more often
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// How many seconds a run may take
    #[arg(long, default_value_t = 10)]
    timeout: u64,
    /// Only time our jobs beside the same on another build, whose commands are in this folder
    #[arg(long, value_name = "FOLDER", conflicts_with = "write")]
    against: Option<PathBuf>,
    /// Only time our jobs beside the same without each of these optimisations [default: each one]
    #[arg(long, value_enum, value_delimiter = ',', num_args = 0..=1)]
    without: Option<Vec<birb::Switch>>,
    /// What `--against` and `--without` have measured so far.
    #[arg(skip)]
    rows: RefCell<Vec<variants::Row>>,
    /// Put the tables and the chart into docs/
    #[arg(long)]
    write: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

impl Options {
    fn has_variants(&self) -> bool {
        self.against.is_some() || self.without.is_some()
    }
}

fn in_project(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// Where inputs and baselines are built, and kept for the next time.
fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("compare")
        .join(name)
}

/// Replaces what stands between a section's two markers.
fn write_section(page: &str, section: &str, text: &str) -> Result<()> {
    let path = in_project(page);
    let page = fs::read_to_string(&path)?;
    let marker = format!("<!-- {section} -->\n");
    let [before, _, after] = page.split(&marker).collect::<Vec<&str>>()[..] else {
        return Err(format!("{} needs two lines {marker}", path.display()).into());
    };
    Ok(fs::write(
        path,
        [before, &marker, text, &marker, after].concat(),
    )?)
}

fn run(options: &Options) -> Result<()> {
    fs::create_dir_all(scratch(""))?;
    let publish = |page: &str, section: &str, text: &str| {
        println!("\n{text}");
        match options.write {
            true => write_section(page, section, text),
            false => Ok(()),
        }
    };
    let all = Section::value_variants().iter().copied();
    for section in
        all.filter(|section| options.sections.is_empty() || options.sections.contains(section))
    {
        let text = match section {
            // These sections have their own ways to measure.
            Section::Search | Section::Beavers | Section::Shrinking | Section::Processors
                if options.has_variants() =>
            {
                continue;
            }
            Section::NormalForms => normal_forms::report(options)?,
            Section::Programs => programs::report(options)?,
            Section::Integers => integers::report(options)?,
            Section::Shrinking => shrinking::report(options)?,
            Section::Processors => processors::report(options)?,
            Section::Streams => streams::report(options)?,
            Section::LazyK => lazyk::report(options)?,
            Section::Towers => towers::report(options)?,
            Section::Copying => copying::report(options)?,
            Section::Beavers => beavers::report(options)?,
            Section::Heap => heap::report(options)?,
            Section::Compiler => compiler::report(options)?,
            Section::Growth => growth::report(options)?,
            Section::Search => search::report(options)?,
        };
        if !options.has_variants() {
            publish("docs/performance.md", &format!("{section:?}"), &text)?;
        }
    }
    if options.has_variants() {
        publish(
            "docs/architecture.md",
            "Switches",
            &variants::report(options),
        )?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    let options = Options::parse();
    // `cargo test --all-targets` runs this too, unoptimised, and without the flag.
    if options.bench
        && let Err(error) = run(&options)
    {
        eprintln!("error: {error}");
        return std::process::ExitCode::FAILURE;
    }
    std::process::ExitCode::SUCCESS
}
