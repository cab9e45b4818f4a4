//! How to run a program.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::machine::{Engine, Limits, Settings};

/// The default memory limit is half the computer's memory, but no more than this.
const MAX_DEFAULT_MEMORY: u64 = 4 << 30;

/// How to print a normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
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
}

/// What the lists of a stream function hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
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
    /// Apply the program to the input as a list, and write the list it returns.
    pub io: Option<IoMode>,
    /// Return the final term of a Lazy Bird program.
    pub show_result: bool,
    /// By default, no limit. See [`Stats::steps`](crate::Stats::steps).
    pub max_steps: Option<u64>,
    /// In bytes. By default, half the computer's memory, but at most 4 GiB.
    pub max_memory: Option<u64>,
    /// By default, no limit. It is checked between steps, so not while a read or write blocks.
    pub timeout: Option<Duration>,
    /// The run stops soon after this is set.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Collect garbage at every chance. This is very slow, and is for testing the machine.
    pub stress_collector: bool,
    /// By default, hot code runs as machine code where that is possible, and the rest is interpreted.
    pub engine: Option<Engine>,
}

impl RunOptions {
    pub(crate) fn settings(&self) -> Settings {
        let memory = self.max_memory.unwrap_or_else(default_memory_limit);
        let limits = Limits {
            steps: self.max_steps.unwrap_or(u64::MAX),
            memory: usize::try_from(memory).unwrap_or(usize::MAX),
            time: self.timeout,
            interrupt: self.interrupt.clone(),
        };
        Settings {
            limits,
            reads_bits: self.io == Some(IoMode::Bits),
            stress: self.stress_collector,
            repeatable: false,
            engine: self.engine,
        }
    }
}

fn default_memory_limit() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else {
        return MAX_DEFAULT_MEMORY;
    };
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    match system
        .cgroup_limits()
        .map_or(system.total_memory(), |limits| limits.total_memory)
    {
        0 => MAX_DEFAULT_MEMORY,
        total => (total / 2).min(MAX_DEFAULT_MEMORY),
    }
}
