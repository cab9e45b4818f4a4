//! When to take a sample, and how much effort it may use.
//!
//! A run earns effort by its steps, so tries that lead to nothing take a small fixed share of its time.
//! A *tower* is a replacement that stands for more work than the whole run has done. The effort for
//! finding those is earned much faster, since the run will hardly end without them.

use std::ops::Range;

use super::tuning::{
    AFTER_TOWER_SHARE, CARRY_DECAY, FREE_TOWER_EFFORT, FusionPolicy, MIN_STEPS, NEXT_STOREY_FACTOR,
    STEPS_PER_EFFORT, STEPS_PER_MEASURED, STEPS_PER_TOWER_EFFORT, TOWER_EFFORT_PER_ALLOWED_STEP,
};
use crate::switches::Switch;

pub struct Schedule {
    pub policy: FusionPolicy,
    pub samples: u64,
    /// The time of the next sample. Time is steps, and `measuring` besides.
    due: u64,
    measuring: u64,
    spent: u64,
    free_effort: u64,
    spent_on_towers: u64,
    free_tower_effort: u64,
    /// What recent samples spent on towers. The next may have to get past as many to find more.
    carried_over: u64,
    /// From when the last tower was found, until the run has done a good part of what that stands for.
    after_tower: Range<u64>,
}

/// The towers that a sample has found.
#[derive(Clone, Copy, Default)]
pub struct Towers {
    /// The effort that had been spent when the last was found.
    pub cost: u64,
    /// The most that one stands for.
    pub weight: u64,
    /// Whether only the first step of the last could be fused.
    pub are_recursive: bool,
}

/// What one sample may spend.
#[derive(Clone, Copy)]
pub struct SampleBudget {
    pub for_one_try: u64,
    /// On tries that lead to nothing.
    pub for_failures: u64,
    pub for_towers: u64,
    /// The most for one try that there is memory for.
    affordable: u64,
    /// A replacement that stands for more than this is a tower.
    pub tower_weight: u64,
}

impl SampleBudget {
    /// What a try may get on top of its own effort.
    pub fn for_calls(&self) -> u64 {
        self.for_towers.min(self.affordable - self.for_one_try)
    }

    /// Makes room for the floors of a tower above one that took so much effort.
    pub fn widen(&mut self, cost: u64) {
        let for_one_try = (NEXT_STOREY_FACTOR * cost)
            .min(self.for_towers)
            .min(self.affordable);
        self.for_one_try = self.for_one_try.max(for_one_try);
        self.for_failures = self.for_failures.max(2 * for_one_try);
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
            // Two tries are free.
            free_effort: (2 * policy.try_effort).min(max_steps / 2),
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

    /// How many steps can be taken before a sample may be due.
    pub fn steps_left(&self, steps: u64) -> u64 {
        let left = self
            .due
            .saturating_sub(steps.saturating_add(self.measuring));
        if self.measuring > 0 {
            // Measuring a value takes about four steps.
            left.div_ceil(STEPS_PER_MEASURED / 4)
        } else {
            left
        }
    }

    /// No try gets more effort than is `affordable`.
    pub fn begin_sample(&mut self, steps: u64, affordable: u64) -> SampleBudget {
        self.samples += 1;
        let growth = self
            .policy
            .try_growth
            .pow(self.samples.trailing_zeros() / 2 * u32::from(self.policy.has(Switch::Growth)));
        let for_one_try = (self.policy.try_effort * growth).min(affordable);
        let earned = self.free_tower_effort + (steps + self.measuring) / STEPS_PER_TOWER_EFFORT;
        let for_towers = if self.policy.is_eager() {
            0
        } else {
            earned.saturating_sub(self.spent_on_towers)
        };
        SampleBudget {
            for_one_try,
            for_failures: for_one_try + self.carried_over.min(for_towers),
            for_towers,
            affordable,
            // Otherwise a program could have one small tower fused over and over, at great cost.
            tower_weight: steps.saturating_add(self.spent_on_towers),
        }
    }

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
        // Each step of a recursion is a new tower, with nothing of the last to get past.
        let to_pass = if are_recursive || !self.policy.has(Switch::CarryOver) {
            0
        } else {
            on_towers
        };
        self.carried_over = to_pass.max(self.carried_over - self.carried_over / CARRY_DECAY);
        let earned_at = self.spent.saturating_sub(self.free_effort) * STEPS_PER_EFFORT;
        self.due = match self.policy.steps_per_delay {
            Some(steps_per_delay) => now + 1 + now / steps_per_delay,
            // One tower often leads to another. Since these waits double, they add only a few samples.
            None if self.policy.has(Switch::AfterTower) && self.after_tower.contains(&now) => {
                (2 * now - self.after_tower.start).min(earned_at.max(now + cost)) + MIN_STEPS
            }
            None if on_towers > 0 => now + MIN_STEPS,
            None => earned_at.max(now + MIN_STEPS + cost),
        };
    }
}
