//! Callbacks through which a command can follow a run, for example to show a progress line.

use crate::machine::{Machine, Stats};

pub trait Observer {
    fn progress(&mut self, _stats: &Stats) {}
    /// Called just before `output` is written. It is also called, with an empty `output`, before the run
    /// waits for input.
    fn before_io(&mut self, _output: &[u8]) {}
    /// Called when the run has ended, whether it succeeded or failed.
    fn finished(&mut self, _machine: &Machine) {}
}

impl Observer for () {}
