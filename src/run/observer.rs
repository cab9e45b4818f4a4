//! Following a run from outside.

use crate::machine::Stats;

pub trait Observer {
    fn progress(&mut self, _stats: &Stats) {}
    /// Output is about to be written, or input waited for.
    fn before_io(&mut self, _output: &[u8]) {}
    /// The run is over, and `listing` gives what the linker made.
    fn linked_code(&mut self, _listing: &dyn Fn() -> String) {}
}

impl Observer for () {}
