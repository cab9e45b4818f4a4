//! Following a run from outside.

use crate::machine::{Machine, Stats};

pub trait Observer {
    fn progress(&mut self, _stats: &Stats) {}
    /// Output is about to be written, or input waited for.
    fn before_io(&mut self, _output: &[u8]) {}
    /// The run is over, well or not.
    fn finished(&mut self, _machine: &Machine) {}
}

impl Observer for () {}
