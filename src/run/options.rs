//! How to run a program.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::Observer;
#[cfg(not(target_family = "wasm"))]
use super::memory::default_limit;
use crate::budget;
use crate::language::Language;
use crate::machine::{Engine, FusionPolicy, Limits, Settings, Unit};
use crate::print::Reading;
use crate::switches::Switches;

/// A page must leave room for others.
#[cfg(target_family = "wasm")]
fn default_limit() -> u64 {
    256 << 20
}

/// How to print a normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// De Bruijn notation, with a bird for each subterm that is one
    Birb,
    /// De Bruijn notation without birds
    Debruijn,
    /// Lambda text
    Lambda,
    /// Binary lambda calculus, as text
    Blc,
    /// Numerals, booleans, tuples, lists and byte strings as such
    Value,
    /// The exact length in binary lambda calculus, found without writing the term out
    Size,
    /// Lambda text, with a `let` for each shared subterm
    Shared,
    /// De Bruijn notation as in John Tromp's tables: a backslash for a lambda, and indices from 1
    Tromp,
}

/// What the lists of a stream function hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum IoMode {
    /// Each byte is a list of eight bits
    Bytes,
    /// Each input byte gives its lowest bit, and output is the characters 0 and 1
    Bits,
}

/// Options for [`run`](crate::run()). Start from the default, and set the fields you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// By default, the source language's own.
    pub format: Option<Format>,
    /// For [`Format::Value`]: how to read the result, then its items, and so on. By default the
    /// first reading that fits.
    pub readings: Vec<Reading>,
    /// Apply the program to the input as a list, and write the list it returns.
    pub io: Option<IoMode>,
    /// Return the final term of a Lazy Bird program.
    pub show_result: bool,
    /// By default, no limit. See [`Stats::steps`](crate::Stats::steps).
    pub max_steps: Option<u64>,
    /// In bytes. By default, half the computer's memory, but at most 4 GiB. In WebAssembly, 256 MiB.
    pub max_memory: Option<u64>,
    /// By default, no limit. It is checked between steps, so not while a read or write blocks.
    /// WebAssembly has no clock, so there it is an error.
    pub timeout: Option<Duration>,
    /// The run stops soon after this is set.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Collect garbage at every chance. This is very slow, and is for testing the machine.
    pub stress_collector: bool,
    /// Fuse closures at every chance. This is for the machine's own tests, and may go away.
    #[doc(hidden)]
    pub stress_fusion: bool,
    /// For tests: leaves every size to the machine.
    #[doc(hidden)]
    pub no_calculator: bool,
    /// For tests and measurements: which of the machine's optimisations are on.
    #[doc(hidden)]
    pub switches: Switches,
    /// By default, hot code runs as machine code where that is possible, and the rest is interpreted.
    pub engine: Option<Engine>,
    /// Never replace a closure by its simplified form. The result is the same, but may take far longer.
    pub no_fusion: bool,
    /// Print the βη-normal form, in which `λx.f x` is `f`. Nothing is printed until it is all known.
    pub eta: bool,
    /// Keep a record of why closures were not fused.
    pub(crate) explains_fusion: bool,
    /// Asks for a profile, and says which definition each block comes from.
    pub(crate) profile: Option<Arc<[Option<u32>]>>,
    /// Makes what follows each run, which for the commands is a progress line.
    pub(crate) observer: Option<fn() -> Box<dyn Observer>>,
}

impl RunOptions {
    /// What the program's lists hold, if it runs as a stream function.
    pub(crate) fn stream_unit(&self, language: Language) -> Option<Unit> {
        match self.io {
            Some(IoMode::Bytes) => Some(Unit::Byte),
            Some(IoMode::Bits) => Some(Unit::Bit),
            None => (language == Language::LazyK && self.printed_format().is_none())
                .then_some(Unit::Numeral),
        }
    }

    pub(crate) fn new_observer(&self) -> Box<dyn Observer> {
        self.observer.map_or(Box::new(()), |make| make())
    }

    pub(crate) fn printed_format(&self) -> Option<Format> {
        self.format
            .or((!self.readings.is_empty()).then_some(Format::Value))
    }

    pub(crate) fn settings(&self) -> Settings {
        let memory = self
            .max_memory
            .or_else(budget::max_memory)
            .unwrap_or_else(default_limit);
        let limits = Limits {
            steps: self.max_steps.unwrap_or(u64::MAX),
            memory: usize::try_from(memory).unwrap_or(usize::MAX),
            time: self.timeout,
            interrupt: self.interrupt.clone(),
        };
        Settings {
            limits,
            input: Unit::default(),
            stress: self.stress_collector,
            fusion: match (self.no_fusion, self.stress_fusion) {
                (true, _) => None,
                (false, false) => Some(FusionPolicy::USUAL),
                (false, true) => Some(FusionPolicy::EAGER),
            },
            explains_fusion: self.explains_fusion,
            profile: self.profile.clone(),
            repeatable: false,
            switches: self.switches,
            engine: self.engine,
        }
    }
}
