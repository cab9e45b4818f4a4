//! The world outside the machine, and what it is told about a run.

use std::time::Duration;

use crate::error::{Error, Result};

pub trait Host {
    /// Called every so many steps.
    fn tick(&mut self, _stats: &Stats) -> Result<()> {
        Ok(())
    }

    /// The next byte of input, or `None` at its end.
    fn read(&mut self) -> Result<Option<u8>> {
        Err(Error::input(
            "the program reads input, which it may not do here",
        ))
    }

    /// Prints an entry of the text table, and returns its length.
    fn print(&mut self, _text: u32) -> Result<usize> {
        Err(Error::input("the program prints, which it may not do here"))
    }
}

/// A world with no input and no output.
pub struct Isolated;

impl Host for Isolated {}

/// What a run has used.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Calls and evaluations that the machine made, plus nodes read back. Work on much data at
    /// once counts as several, and inlined calls not at all, so the figure can differ between releases.
    pub steps: u64,
    /// Bytes allocated on the heap.
    pub allocated_bytes: u64,
    /// Garbage collections.
    pub collections: u64,
    /// The most bytes that heap and stack held at once.
    pub peak_heap_bytes: u64,
    /// How many of the steps machine code took. The interpreter and read-back took the rest.
    pub native_steps: u64,
    /// Bytes of machine code at the end.
    pub native_code_bytes: u64,
    /// How many closures were replaced by a simplified form, or by a context that read-back can copy.
    pub fused_closures: u64,
    /// How many different primitives the program calls. A primitive is a function on the standard library's
    /// integers that the machine computes by itself.
    pub primitives: u64,
    /// Time since the run began, or zero in WebAssembly, which has no clock.
    pub elapsed: Duration,
}
