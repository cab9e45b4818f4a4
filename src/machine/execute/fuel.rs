//! The one account of a run's work.
//!
//! Work is counted in steps, which are handed out as *fuel* a slice at a time. Whoever does a step
//! takes one from the fuel, and asks for more when there is none. Whoever works on many words at once
//! overdraws the fuel in proportion, and the debt is settled before the next slice. So the step limit,
//! the time limit and the interrupt flag are all looked at after a bounded amount of work.

use std::time::Duration;

use super::clock::Stopwatch;
use super::settings::Limits;
use crate::budget;
use crate::error::{Error, Result};

/// Steps between two looks at the clock and the interrupt flag: under a millisecond.
const SLICE: u64 = 1 << 15;

pub struct Meter {
    limits: Limits,
    /// The steps that have been taken, and the fuel that is left of the last slice.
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

    /// Counts from 0 again.
    pub fn restart(&mut self, fuel: &mut i64) {
        (self.granted, *fuel) = (0, 0);
    }

    /// The steps taken, when so much fuel is left. Debt beyond the limit is not counted.
    pub fn steps(&self, fuel: i64) -> u64 {
        self.granted
            .saturating_add_signed(-fuel)
            .min(self.limits.steps)
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Replaces fuel that is used up by a slice of at most so many steps, unless a limit is reached.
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
