//! Counts a run's steps, and enforces the limits on steps and time.
//!
//! Steps are handed out as *fuel*, one slice at a time. Code that takes a step subtracts one from the fuel,
//! and asks for a new slice when none is left. Code that works on many words at once subtracts in proportion,
//! which may make the fuel negative. Those extra steps are counted before the next slice is handed out. So
//! the step limit, the time limit and the interrupt flag are all checked after a bounded amount of work.
//!
//! For example, under a limit of 1000 steps:
//!
//! ```text
//!                           fuel   steps taken
//! a slice of 100 is given    100             0
//! a copy costs 950 steps    -850           950
//! the next slice is given     50           950
//! ```

use std::time::Duration;

use super::clock::Stopwatch;
use super::settings::Limits;
use crate::budget;
use crate::error::{Error, Result};

/// The most steps in one slice of fuel, and so between two checks of the clock and the interrupt flag. A
/// slice runs for less than a millisecond.
const SLICE: u64 = 1 << 15;

pub struct Meter {
    limits: Limits,
    /// The steps taken so far plus the fuel that is left. Subtracting the fuel gives the steps taken.
    granted: u64,
    started: Stopwatch,
}

impl Meter {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            granted: 0,
            started: Stopwatch::start(),
        }
    }

    pub fn set_limit(&mut self, max_steps: u64) {
        self.limits.steps = max_steps;
    }

    /// Resets the count of steps to 0, and empties `fuel`.
    pub fn restart(&mut self, fuel: &mut i64) {
        (self.granted, *fuel) = (0, 0);
    }

    /// Returns the number of steps taken, given that `fuel` is left. The result never exceeds the step limit,
    /// even if negative fuel has overshot that limit.
    pub fn steps(&self, fuel: i64) -> u64 {
        self.granted
            .saturating_add_signed(-fuel)
            .min(self.limits.steps)
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Sets `fuel`, which has run out, to a new slice of at most `most` steps. Fails instead if a limit on
    /// steps, time or memory has been reached, or if the run was interrupted.
    pub fn refuel(&mut self, fuel: &mut i64, most: u64) -> Result<()> {
        let (steps, limits) = (self.steps(*fuel), &self.limits);
        if steps == limits.steps {
            return Err(Error::out_of_steps(limits.steps));
        }
        budget::check()?;
        if limits.is_interrupted() {
            return Err(Error::interrupted());
        }
        if let Some(time) = limits.time.filter(|time| self.elapsed() >= *time) {
            return Err(Error::timed_out(time));
        }
        let slice = SLICE.min(limits.steps - steps).min(most);
        (self.granted, *fuel) = (steps + slice, slice as i64);
        Ok(())
    }
}
