//! How a machine runs, and within which limits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::machine::fusion::FusionPolicy;
use crate::switches::Switches;

/// What runs a program's code. The results are the same with either. So are the steps, until
/// something is fused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// Interpret everything
    Interpreter,
    /// Turn even cold code into machine code; an error where that is not possible
    Native,
}

/// What each byte is in a list of input or output.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Unit {
    /// A list of eight bits.
    #[default]
    Byte,
    /// Its lowest bit.
    Bit,
    /// A Church numeral. After the input comes 256 for ever.
    Numeral,
}

#[derive(Clone)]
pub struct Limits {
    pub steps: u64,
    /// In bytes.
    pub memory: usize,
    pub time: Option<Duration>,
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            steps: u64::MAX,
            memory: usize::MAX,
            time: None,
            interrupt: None,
        }
    }
}

impl Limits {
    pub fn is_interrupted(&self) -> bool {
        self.interrupt
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

#[derive(Clone, Default)]
pub struct Settings {
    pub limits: Limits,
    pub input: Unit,
    /// Collect and specialise at every chance, to flush out faults.
    pub stress: bool,
    /// Without one, nothing is fused.
    pub fusion: Option<FusionPolicy>,
    /// Keep a record of why closures were not fused.
    pub explains_fusion: bool,
    /// Make the steps that a term takes independent of what has run before it.
    pub repeatable: bool,
    /// For a profile: the definition that each block comes from, unless it is data. Everything is then interpreted.
    pub profile: Option<Arc<[Option<u32>]>>,
    /// By default, hot code is native where that is possible.
    pub engine: Option<Engine>,
    pub switches: Switches,
}
