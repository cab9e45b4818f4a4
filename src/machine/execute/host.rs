//! The machine's interface to its caller: [`Host`] supplies input and takes output, and [`Stats`] reports
//! what a run has used.

use std::time::Duration;

use crate::error::{Error, Result};

pub trait Host {
    /// Called with the statistics so far whenever the machine renews its fuel. An error ends the run.
    fn tick(&mut self, _stats: &Stats) -> Result<()> {
        Ok(())
    }

    /// The next byte of input, or `None` at its end.
    fn read(&mut self) -> Result<Option<u8>> {
        Err(Error::input(
            "the program reads input, but there is none while a term is reduced by itself; run it as a program",
        ))
    }

    /// Prints the entry of the program's text table that has the number `_text`, and returns its length in
    /// bytes.
    fn print(&mut self, _text: u32) -> Result<usize> {
        Err(Error::input(
            "the program prints, but there is no output while a term is reduced by itself; run it as a program",
        ))
    }
}

/// A host without input or output. A program that reads or prints fails with an error.
pub struct Isolated;

impl Host for Isolated {}

/// The steps, memory and time that a run has used.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The calls and evaluations that the machine made, plus the nodes of the result that it read back. An
    /// operation on a large amount of data counts as several steps, and an inlined call as none, so the
    /// figure can differ between releases.
    pub steps: u64,
    /// The total bytes allocated on the heap, including those that were later collected.
    pub allocated_bytes: u64,
    /// The number of garbage collections.
    pub collections: u64,
    /// The most bytes that the heap and the stack together held at one time.
    pub peak_heap_bytes: u64,
    /// How many of the `steps` ran as machine code. The interpreter and read-back took the rest.
    pub native_steps: u64,
    /// The size in bytes of the machine code that was in use at the end of the run.
    pub native_code_bytes: u64,
    /// How many closures fusion replaced during the run, either by a simpler closure or by a context, which
    /// is a piece of normal form that read-back can copy.
    pub fused_closures: u64,
    /// How many different primitives the program calls. A primitive is a function on the standard library's
    /// integers that the machine computes by itself.
    pub primitives: u64,
    /// Time since the run began, or zero in WebAssembly, which has no clock.
    pub elapsed: Duration,
}
