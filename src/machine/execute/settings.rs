//! The settings and limits of a machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::machine::fusion::FusionPolicy;
use crate::switches::Switches;

/// Chooses whether a program is interpreted or run as machine code. Both engines give the same results. They
/// also take the same number of steps, as long as fusion has not replaced any closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// Interpret everything
    Interpreter,
    /// Turn even cold code into machine code; an error where that is not possible
    Native,
}

/// How one byte is encoded as an item of a stream function's input or output list.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Unit {
    /// The item is a list of the byte's eight bits.
    #[default]
    Byte,
    /// The item is a single bit, which is the byte's lowest.
    Bit,
    /// The item is a Church numeral. The input list never ends: after the last byte, every item is 256.
    Numeral,
}

#[derive(Clone)]
pub struct Limits {
    pub steps: u64,
    /// The most bytes of memory that the run may hold.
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
    /// For tests: collects garbage and specialises code at every chance, to expose bugs.
    pub stress: bool,
    /// When to fuse closures. `None` turns fusion off.
    pub fusion: Option<FusionPolicy>,
    /// Whether to record why closures were not fused, for `Machine::fusion_report`.
    pub explains_fusion: bool,
    /// Whether a term must take the same number of steps, whatever has run on the machine before it.
    pub repeatable: bool,
    /// Turns profiling on, which also makes the machine interpret everything. The table gives, for each
    /// block, the source definition that the block comes from, or `None` for a block of data such as a pair.
    pub profile: Option<Arc<[Option<u32>]>>,
    /// The engine to use. With `None`, hot code runs as native code where the platform allows it, and the
    /// rest is interpreted.
    pub engine: Option<Engine>,
    pub switches: Switches,
}
