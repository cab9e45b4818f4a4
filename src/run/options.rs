//! The options for a run, and their translation into the machine's `Settings`.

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

/// The default memory limit in WebAssembly, in bytes. It is small, because a browser shares its memory among
/// many pages.
#[cfg(target_family = "wasm")]
fn default_limit() -> u64 {
    256 << 20
}

/// How to print a normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// De Bruijn notation, with a bird for each subterm that equals a bird
    Birb,
    /// De Bruijn notation without birds
    Debruijn,
    /// Lambda text
    Lambda,
    /// Binary lambda calculus, as text
    Blc,
    /// The data that it encodes: numerals, booleans, tuples, lists and byte strings
    Value,
    /// The exact length in binary lambda calculus, found without writing the term out
    Size,
    /// Lambda text, with a `let` for each shared subterm
    Shared,
    /// De Bruijn notation as in John Tromp's tables: a backslash for a lambda, and indices from 1
    Tromp,
}

/// What the items of a stream function's input and output lists are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum IoMode {
    /// Each byte is a list of eight bits
    Bytes,
    /// Each input byte gives its lowest bit, and output is the characters 0 and 1
    Bits,
    /// Each byte is binary digits, as the language bruijn encodes them
    Bruijn,
}

/// Options for [`run`](crate::run()). Start from the default, and set the fields you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// How to print the normal form. By default, the usual format of the source language is used.
    pub format: Option<Format>,
    /// For [`Format::Value`]: the first reading is for the result, the second for its items, and so on. Where
    /// none is given, the first reading that fits is used.
    pub readings: Vec<Reading>,
    /// If set, the program runs as a stream function: it is applied to the input as a list, and the list that
    /// it returns is written as output.
    pub io: Option<IoMode>,
    /// Whether to return the term that a Lazy Bird program ends as, in
    /// [`Outcome::final_term`](crate::Outcome::final_term).
    pub show_result: bool,
    /// The most [steps](crate::Stats::steps) that the run may take. By default there is no limit.
    pub max_steps: Option<u64>,
    /// The most memory that the run may use, in bytes. The default is half the computer's memory, but at most
    /// 4 GiB. In WebAssembly it is 256 MiB.
    pub max_memory: Option<u64>,
    /// The most time that the run may take. By default there is no limit. The time is checked between steps,
    /// so it cannot end a read or write that blocks. WebAssembly has no clock, so there a timeout is an
    /// error.
    pub timeout: Option<Duration>,
    /// A flag for stopping the run from another thread. The run stops soon after the flag becomes true.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Collect garbage at every chance. This is very slow, and is for testing the machine.
    pub stress_collector: bool,
    /// Fuse closures at every chance. This is for the machine's own tests, and may go away.
    #[doc(hidden)]
    pub stress_fusion: bool,
    /// For tests: never use the calculator, so that every size is found by running the program.
    #[doc(hidden)]
    pub no_calculator: bool,
    /// For tests and measurements: which of the machine's optimisations are on.
    #[doc(hidden)]
    pub switches: Switches,
    /// Which engine runs the program. By default, code that runs often is translated to machine code where
    /// the platform allows it, and the rest is interpreted.
    pub engine: Option<Engine>,
    /// Turn off fusion, which replaces closures by simpler ones during the run. The result is the same, but
    /// may take far longer to find.
    pub no_fusion: bool,
    /// Print the βη-normal form, in which every `λx.f x` is reduced to `f`. Nothing is printed until the
    /// whole normal form is known.
    pub eta: bool,
    /// Keep a record of why closures were not fused.
    pub(crate) explains_fusion: bool,
    /// If set, the run is profiled. The slice gives, for each block, the number of the source definition that
    /// it comes from.
    pub(crate) profile: Option<Arc<[Option<u32>]>>,
    /// A function that makes the [`Observer`] for each run. The commands use it to show a progress line.
    pub(crate) observer: Option<fn() -> Box<dyn Observer>>,
}

impl RunOptions {
    /// If a program in `language` runs as a stream function with these options, returns the type of its list
    /// items.
    pub(crate) fn stream_unit(&self, language: Language) -> Option<Unit> {
        match self.io {
            Some(IoMode::Bytes | IoMode::Bruijn) => Some(Unit::Byte),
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
