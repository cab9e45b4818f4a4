//! Decides when to take a sample, and how much effort the sample may spend.
//!
//! A run earns effort in proportion to its steps, and a sample waits until the effort of earlier samples has
//! been earned. So attempts that achieve nothing take a small, fixed share of the run's time. For example,
//! 3,000 units of wasted effort put the next sample 1,200,000 steps later.
//!
//! Towers are the exception. A sample has *found a tower* when one call of a replacement stands for more work
//! than the whole run has done, and for much more than any one of its callees. Such a run will hardly end
//! without fusion, so effort for towers has a separate allowance, which is earned much faster.

use std::ops::Range;

use super::tuning::{
    AFTER_TOWER_SHARE, CARRY_DECAY, FREE_TOWER_EFFORT, FusionPolicy, MIN_STEPS, NEXT_STOREY_FACTOR,
    STEPS_PER_EFFORT, STEPS_PER_MEASURED, STEPS_PER_TOWER_EFFORT, TOWER_EFFORT_PER_ALLOWED_STEP,
};
use crate::switches::Switch;

pub struct Schedule {
    pub policy: FusionPolicy,
    pub samples: u64,
    /// The time at which the next sample is due. Time is the run's step count plus `measuring`.
    due: u64,
    /// The time that read-back has spent on measuring values, converted to steps.
    measuring: u64,
    spent: u64,
    free_effort: u64,
    spent_on_towers: u64,
    free_tower_effort: u64,
    /// Extra effort for the next sample, based on what recent samples spent to find towers. The next sample
    /// may have to work through as many storeys again before it reaches new ones.
    carried_over: u64,
    /// The times at which samples are taken early. The range starts when the last tower was found, and ends
    /// at that tower's weight divided by `AFTER_TOWER_SHARE`.
    after_tower: Range<u64>,
}

/// A summary of the towers that one sample has found. All fields are zero or false if it found none.
#[derive(Clone, Copy, Default)]
pub struct Towers {
    /// The effort that the sample had spent when it found its last tower.
    pub cost: u64,
    /// The weight of the heaviest tower: the number of instructions that one call of it stands for.
    pub weight: u64,
    /// Whether the last tower found is a recursive function, of which only the first step was fused.
    pub are_recursive: bool,
}

/// The limits on the effort that one sample may spend.
#[derive(Clone, Copy)]
pub struct SampleBudget {
    pub for_one_attempt: u64,
    /// The total effort that the sample may spend on attempts that achieve nothing.
    pub for_failures: u64,
    /// The total effort that the sample may spend while it keeps finding towers.
    pub for_towers: u64,
    /// The most effort for one attempt that the memory limit allows, since an attempt's graph grows with its
    /// effort.
    affordable: u64,
    /// A replacement counts as a tower only if one call of it stands for more instructions than this.
    pub tower_weight: u64,
}

impl SampleBudget {
    /// Returns the most extra effort, beyond `for_one_attempt`, that an attempt may get for calling closures
    /// that have already been tried.
    pub fn for_calls(&self) -> u64 {
        self.for_towers.min(self.affordable - self.for_one_attempt)
    }

    /// Raises the limits after one storey of a likely tower took `cost` effort, so that the attempts on the
    /// storeys above it have enough.
    pub fn widen(&mut self, cost: u64) {
        let for_one_attempt = (NEXT_STOREY_FACTOR * cost)
            .min(self.for_towers)
            .min(self.affordable);
        self.for_one_attempt = self.for_one_attempt.max(for_one_attempt);
        self.for_failures = self.for_failures.max(2 * for_one_attempt);
    }
}

impl Schedule {
    pub fn new(policy: FusionPolicy, max_steps: u64) -> Self {
        Self {
            policy,
            samples: 0,
            due: policy.first_steps,
            measuring: 0,
            spent: 0,
            // A run starts with the effort for two attempts, or less if its step limit is low.
            free_effort: (2 * policy.attempt_effort).min(max_steps / 2),
            spent_on_towers: 0,
            free_tower_effort: FREE_TOWER_EFFORT
                .min(max_steps.saturating_mul(TOWER_EFFORT_PER_ALLOWED_STEP)),
            carried_over: 0,
            after_tower: 0..0,
        }
    }

    #[inline]
    pub fn note_measured_value(&mut self) {
        if !self.policy.is_eager() && self.policy.has(Switch::Measuring) {
            self.measuring += STEPS_PER_MEASURED;
        }
    }

    /// Returns how many more steps the machine can take before a sample may be due. `steps` is the run's step
    /// count.
    pub fn steps_left(&self, steps: u64) -> u64 {
        let left = self
            .due
            .saturating_sub(steps.saturating_add(self.measuring));
        if self.measuring > 0 {
            // Read-back measures a value about every four steps, and each value adds `STEPS_PER_MEASURED` to
            // the time. So the time `left` passes in fewer steps.
            left.div_ceil(STEPS_PER_MEASURED / 4)
        } else {
            left
        }
    }

    /// Starts a sample, and returns its limits. `affordable` is the most effort for one attempt that the
    /// memory limit allows.
    pub fn begin_sample(&mut self, steps: u64, affordable: u64) -> SampleBudget {
        self.samples += 1;
        let growth = self
            .policy
            .attempt_growth
            .pow(self.samples.trailing_zeros() / 2 * u32::from(self.policy.has(Switch::Growth)));
        let for_one_attempt = (self.policy.attempt_effort * growth).min(affordable);
        let earned = self.free_tower_effort + (steps + self.measuring) / STEPS_PER_TOWER_EFFORT;
        let for_towers = if self.policy.is_eager() {
            0
        } else {
            earned.saturating_sub(self.spent_on_towers)
        };
        SampleBudget {
            for_one_attempt,
            for_failures: for_one_attempt + self.carried_over.min(for_towers),
            for_towers,
            affordable,
            // Effort already spent on towers raises the weight that counts as a tower. Otherwise a program
            // could make fusion fuse the same small tower over and over, at great cost.
            tower_weight: steps.saturating_add(self.spent_on_towers),
        }
    }

    /// Records that a sample spent `cost` effort and found `towers`, and sets the time of the next sample.
    pub fn end_sample(&mut self, steps: u64, cost: u64, towers: Towers) {
        let Towers {
            cost: on_towers,
            weight,
            are_recursive,
        } = towers;
        let now = steps + self.measuring;
        let for_towers = if on_towers > 0 {
            self.after_tower = now..weight / AFTER_TOWER_SHARE;
            cost
        } else {
            cost.min(self.carried_over)
        };
        self.spent += cost - for_towers;
        self.spent_on_towers += for_towers;
        // No effort is carried over from a recursive tower. Each step of the recursion is a new tower, so the
        // next sample need not work through this sample's storeys again.
        let to_pass = if are_recursive || !self.policy.has(Switch::CarryOver) {
            0
        } else {
            on_towers
        };
        self.carried_over = to_pass.max(self.carried_over - self.carried_over / CARRY_DECAY);
        let earned_at = self.spent.saturating_sub(self.free_effort) * STEPS_PER_EFFORT;
        self.due = match self.policy.steps_per_delay {
            Some(steps_per_delay) => now + 1 + now / steps_per_delay,
            // One tower often leads to another, so sample early. The wait is as long as the time since the
            // tower was found, so it doubles each time, and this adds only a few samples.
            None if self.policy.has(Switch::AfterTower) && self.after_tower.contains(&now) => {
                (2 * now - self.after_tower.start).min(earned_at.max(now + cost)) + MIN_STEPS
            }
            None if on_towers > 0 => now + MIN_STEPS,
            None => earned_at.max(now + MIN_STEPS + cost),
        };
    }
}
