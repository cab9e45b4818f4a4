//! The arguments of `birbc`, `birbvm` and `birb`. The doc comments on the items below are their `--help`
//! text.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::argument::Arguments;
use super::search::SearchCommand;
use super::values::{examples, parse_seconds, parse_size};
use crate::{
    Engine, Format, IoMode, Language, Notation, OptLevel, Reading, Route, Strategy, Switch,
    Switches,
};

/// Compile a program to .birbo bytecode
#[derive(Parser)]
#[command(name = "birbc", version, after_help = examples!(status, "birbc samples/arithmetic.birb -o five.birbo", "birbc samples/shout.lam --emit asm"))]
pub struct Birbc {
    /// The source file, or - for standard input
    pub file: PathBuf,
    /// Where to write, or - for standard output [default: FILE with the ending .birbo; standard output for asm]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub level: Level,
    #[command(flatten)]
    pub switches: SwitchArgs,
    #[command(flatten)]
    pub language: LanguageChoice,
    /// What to write
    #[arg(long, value_enum, default_value_t)]
    pub emit: Emit,
    #[command(flatten)]
    pub process: ProcessLimits,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// A .birbo file
    #[default]
    Birbo,
    /// A readable listing of the bytecode
    Asm,
}

/// Run .birbo bytecode and print the result
#[derive(Parser)]
#[command(name = "birbvm", version, after_help = examples!(status, "birbvm five.birbo --format value", "echo quiet | birbvm shout.birbo --io bytes"))]
pub struct Birbvm {
    /// The .birbo file, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub run: RunArgs,
    #[command(flatten)]
    pub process: ProcessLimits,
}

/// Run, translate, search and explore Birb and other lambda calculus
#[derive(Parser)]
#[command(name = "birb", version, after_help = examples!(status, "birb run -e '(\\x y.y x) a b'", "birb repl --lang lambda"))]
pub struct Birb {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub process: ProcessLimits,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile and run a program; a file with an unknown ending is Birb
    #[command(after_help = examples!("birb run -e '(\\x y.y x) a b'", "birb run samples/arithmetic.birb --format value", "birb run -e 🦜 --apply 3 --format value", "echo quiet | birb run samples/shout.lam --io bytes"))]
    Run {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        level: Level,
        #[command(flatten)]
        run: RunArgs,
        /// List on standard error which definitions took the steps, allocated, and held the heap, and who called them
        #[arg(long, conflicts_with = "engine", value_enum, value_name = "ROWS", num_args = 0..=1, require_equals = true, default_missing_value = "top")]
        profile: Option<ProfileRows>,
    },
    /// Find likely mistakes in lambda text, without running it
    #[command(after_help = concat!(examples!("birb check samples/calculator.lam"), "\n\nExit status: 0 nothing found, 4 something found."))]
    Check {
        #[command(flatten)]
        input: Input,
    },
    /// Run the lines of the form `double 2 == 4` in lambda text; --max-steps is for each test, and 100,000,000 by default
    #[command(after_help = concat!(examples!("birb test samples/calculator.lam"), "\n\nExit status: 0 all passed, 4 some failed."))]
    Test {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        limits: StepLimit,
    },
    /// Print a program and its normal form, as Birb's reference interpreter does
    #[command(after_help = examples!("birb reduce -e 🦜🦢🐧🐦"))]
    Reduce {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        limits: StepLimit,
    },
    /// Say whether two programs have the same normal form, and if not, where they first differ
    #[command(after_help = concat!(examples!("birb equal -e '3 2' -e 🦜🦅🐤🦚🦆", "birb equal --eta samples/arithmetic.birb -e 5"), "\n\nExit status: 0 equal, 4 different."))]
    Equal(EqualArgs),
    /// Translate a pure language to Birb; a file with an unknown ending is BLC text
    #[command(after_help = examples!("birb transpile samples/shout.lam -o shout.birb"))]
    Transpile {
        #[command(flatten)]
        input: Input,
        /// How to translate
        #[arg(long, value_enum, default_value_t)]
        route: Route,
        #[command(flatten)]
        output: OutputOption,
    },
    /// Write a flock, BLC or SKI as lambda text that a person can read; a file with an unknown ending is Birb
    #[command(after_help = examples!("birb decompile samples/hello.birb", "birb decompile samples/primes.birb -o primes.lam"))]
    Decompile {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: OutputOption,
    },
    /// Write the same term, unreduced, in another notation
    #[command(after_help = examples!("birb convert -e '\\x y.y x' --to ski"))]
    Convert {
        #[command(flatten)]
        input: Input,
        /// The notation to write
        #[arg(long, value_enum)]
        to: Notation,
        /// Write the equal term with the fewest bits that can be found; it may run slower
        #[arg(long)]
        shrink: bool,
        /// Let --shrink replace λx.f x by f, which can change the normal form by such η-steps
        #[arg(long, requires = "shrink")]
        eta: bool,
        #[command(flatten)]
        output: OutputOption,
    },
    /// List the bytecode in a .birbo file
    #[command(after_help = examples!("birb disasm five.birbo"))]
    Disasm {
        /// The .birbo file, or - for standard input
        file: PathBuf,
    },
    /// Reduce terms as you type them
    #[command(after_help = examples!("birb repl --lang lambda", "birb repl samples/primes.lam"))]
    Repl {
        /// A file to load first, whose definitions are then there to use
        file: Option<PathBuf>,
        #[command(flatten)]
        language: LanguageChoice,
        #[command(flatten)]
        limits: StepLimit,
    },
    /// Show a reduction step by step
    #[command(after_help = examples!("birb trace -e 🦉🐦", "birb trace --lang ski -e SKKS --strategy weak"))]
    Trace {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        arguments: Arguments,
        /// Stop after this many steps
        #[arg(long, value_name = "N", default_value_t = 100)]
        max_steps: u64,
        #[command(flatten)]
        steps: StepChoice,
    },
    /// Draw a program or its normal form as a lambda diagram
    #[command(after_help = examples!("birb draw -e 🦉", "birb draw samples/arithmetic.birb --normal-form -o five.svg"))]
    Draw {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        arguments: Arguments,
        /// Write an SVG file, instead of drawing in the terminal
        #[arg(short, long, value_name = "OUT.svg")]
        output: Option<PathBuf>,
        /// Draw the normal form, instead of the program
        #[arg(long)]
        normal_form: bool,
        #[command(flatten)]
        limits: StepLimit,
    },
    /// Search for the shortest or the busiest programs
    #[command(subcommand, after_help = examples!("birb search golf --target 4", "birb search busy --length 4"))]
    Search(SearchCommand),
    /// Print a shell's completion script
    #[command(after_help = examples!("birb completions bash > birb.bash"))]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
        /// The command to complete
        #[arg(default_value = "birb", value_parser = ["birb", "birbc", "birbvm"])]
        command: String,
    },
    /// Write the manual pages of all three commands
    #[command(after_help = examples!("birb manpages man1"))]
    Manpages {
        /// The folder to write them to
        folder: PathBuf,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ProfileRows {
    /// The costliest definitions
    Top,
    /// Every definition that has run
    All,
}

#[derive(Args)]
pub struct EqualArgs {
    /// A source file, or - for standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// A source itself, instead of a file; without birds, it is lambda text
    #[arg(
        short = 'e',
        long = "eval",
        value_name = "TEXT",
        allow_hyphen_values = true
    )]
    pub texts: Vec<String>,
    /// The language of both, or if it is given twice, of each [default: by the file's ending]
    #[arg(long = "lang", value_enum, value_name = "L")]
    pub languages: Vec<Language>,
    /// Treat λx.f x and f as equal
    #[arg(long)]
    pub eta: bool,
    #[command(flatten)]
    pub level: Level,
    #[command(flatten)]
    pub switches: SwitchArgs,
    #[command(flatten)]
    pub limits: StepLimit,
}

#[derive(Args, Clone, Copy, Default)]
pub struct StepChoice {
    /// Which redex comes next [default: normal; weak for Lazy Bird]
    #[arg(long, value_enum, value_name = "S")]
    pub strategy: Option<Strategy>,
    /// Unfold a name or a combinator in a step of its own, and then show each single β step
    #[arg(long)]
    pub beta: bool,
}

#[derive(Args)]
pub struct OutputOption {
    /// Where to write, or - for standard output
    #[arg(short = 'o', long = "output", value_name = "OUT", default_value = "-")]
    pub path: PathBuf,
}

#[derive(Args)]
pub struct Level {
    /// How hard to optimise
    #[arg(
        short = 'O',
        value_name = "LEVEL",
        value_enum,
        default_value_t,
        overrides_with = "level"
    )]
    pub level: OptLevel,
}

#[derive(Args)]
pub struct SwitchArgs {
    /// Turn off these optimisations, to measure them
    #[arg(long, value_enum, value_delimiter = ',', hide = true)]
    without: Vec<Switch>,
    /// Run the standard library's integers as the pure terms that they are; the result is the same
    #[arg(long)]
    no_primitives: bool,
}

impl SwitchArgs {
    pub fn get(&self) -> Switches {
        let primitives = self.no_primitives.then_some(Switch::Primitives);
        Switches::without(&[&self.without, primitives.as_slice()].concat())
    }
}

#[derive(Args)]
pub struct LanguageChoice {
    /// The source language [default: by the file's ending]
    #[arg(long, value_enum, value_name = "L")]
    pub lang: Option<Language>,
}

#[derive(Args)]
pub struct Input {
    /// The source file, or - for standard input
    #[arg(required_unless_present = "text")]
    pub file: Option<PathBuf>,
    /// The source itself, instead of a file
    #[arg(
        short = 'e',
        long = "eval",
        value_name = "TEXT",
        conflicts_with = "file",
        allow_hyphen_values = true
    )]
    pub text: Option<String>,
    #[command(flatten)]
    pub language: LanguageChoice,
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub arguments: Arguments,
    /// How to print the result [default: the language's own; birb for BLC]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// Print the result as a value of this kind; after a comma, how to read its items
    #[arg(
        long = "as",
        value_enum,
        value_name = "READING",
        value_delimiter = ',',
        conflicts_with = "io"
    )]
    pub readings: Vec<Reading>,
    /// Apply the program to standard input as a list, and write the list it returns
    #[arg(long, value_enum, conflicts_with = "format")]
    pub io: Option<IoMode>,
    /// Print the βη-normal form, in which λx.f x is f
    #[arg(long, conflicts_with = "io")]
    pub eta: bool,
    /// Print a Lazy Bird program's final term on standard error
    #[arg(long)]
    pub show_result: bool,
    #[command(flatten)]
    pub limits: StepLimit,
    /// What runs the code [default: native for hot code, where that is possible]
    #[arg(long, value_enum)]
    pub engine: Option<Engine>,
    /// Never replace a closure by its simplified form
    #[arg(long)]
    pub no_fusion: bool,
    /// Print steps, allocation, collections, peak heap, fusions, primitives, time and engine on standard error
    #[arg(long)]
    pub stats: bool,
    /// Print the linked code on standard error, once the run is over
    #[arg(long)]
    pub dump_code: bool,
    /// Print on standard error why each hot closure was fused or not, once the run is over
    #[arg(long, conflicts_with = "no_fusion")]
    pub explain_fusion: bool,
    #[command(flatten)]
    pub switches: SwitchArgs,
}

#[derive(Args, Clone)]
pub struct StepLimit {
    /// Stop after this many steps
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
}

// The options are global, so that every subcommand has them.
#[derive(Args)]
pub struct ProcessLimits {
    /// Stop rather than use more memory, such as 512M or 2G [default: for a run, half the computer's, at most 4G]
    #[arg(long, global = true, display_order = 100, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,
    /// Stop after this many seconds
    #[arg(long, global = true, display_order = 101, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
}
