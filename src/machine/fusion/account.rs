//! When to take a sample, and how much fuel it may use.
//!
//! A run earns fuel by its steps, so tries that lead to nothing take a small fixed share of its time.
//! A *tower* is a replacement that stands for more work than the whole run has done. The fuel for
//! finding those comes from a much larger account, since the run will hardly end without them.

/// A unit of fuel pays for about one instruction, which takes as long as three steps of native code.
const STEPS_PER_FUEL: u64 = 400;
const STEPS_PER_TOWER_FUEL: u64 = 2;
/// What a run may spend before it has earned any.
const FREE_FUEL: u64 = 6000;
const FREE_TOWER_FUEL: u64 = 16_000_000;
/// A run with a small limit on its steps must not take long either.
const TOWER_FUEL_PER_ALLOWED_STEP: u64 = 16;
/// The least fuel for a sample. Every fourth has three times that, every sixteenth nine times, and so on.
const SAMPLE_FUEL: u64 = 3000;
const FORCED_SAMPLE_FUEL: u64 = 300;
/// After so many steps, forced samples come ever further apart, or tests would take too long.
const FORCED_STEPS: u64 = 48;
/// The steps before the first sample, and at least between two.
const FIRST_STEPS: u64 = 1024;
const MIN_STEPS: u64 = 256;
/// How many steps of native code take as long as measuring one value.
const STEPS_PER_MEASURED: u64 = 64;
/// A run is taken to be mostly printing once read-back has asked for so many values, at no more than
/// so many steps each.
const MIN_REQUESTS: u64 = 8;
const STEPS_PER_REQUEST: u64 = 256;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Off,
    On,
    /// Sample at nearly every step, and replace a closure for the least gain.
    Forced,
}

#[derive(Default)]
pub struct Account {
    pub mode: Mode,
    /// The time of the next sample. Time is steps, and `measuring` besides.
    due: u64,
    measuring: u64,
    /// How many values have been asked of the machine.
    requests: u64,
    samples: u64,
    spent: u64,
    free_fuel: u64,
    free_tower_fuel: u64,
    spent_on_towers: u64,
    /// What recent samples spent on towers. The next may have to get past as many to find more.
    momentum: u64,
}

/// What one sample may spend.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub for_one_try: u64,
    /// On tries that lead to nothing.
    pub for_failures: u64,
    pub for_towers: u64,
    /// A replacement that stands for more than this is a tower.
    pub tower_weight: u64,
    /// Whether to look for a normal form even of what calls a recursive function.
    pub is_thorough: bool,
}

impl Account {
    pub fn new(mode: Mode, max_steps: u64) -> Self {
        let due = match mode {
            Mode::Off => u64::MAX,
            Mode::On => FIRST_STEPS,
            Mode::Forced => 1,
        };
        Self {
            mode,
            due,
            free_fuel: FREE_FUEL.min(max_steps / 2),
            free_tower_fuel: FREE_TOWER_FUEL
                .min(max_steps.saturating_mul(TOWER_FUEL_PER_ALLOWED_STEP)),
            ..Self::default()
        }
    }

    #[inline]
    pub fn note_measured_value(&mut self) {
        if self.mode == Mode::On {
            self.measuring += STEPS_PER_MEASURED;
        }
    }

    #[inline(always)]
    pub fn note_request(&mut self) {
        self.requests += 1;
    }

    /// Whether lambdas that are being built are likely to be read back, and not applied.
    pub fn is_mostly_printing(&self, steps: u64) -> bool {
        self.mode == Mode::Forced || self.requests >= MIN_REQUESTS.max(steps / STEPS_PER_REQUEST)
    }

    /// How many steps can be taken before a sample may be due.
    pub fn steps_left(&self, steps: u64) -> u64 {
        let left = self
            .due
            .saturating_sub(steps.saturating_add(self.measuring));
        if self.measuring > 0 {
            left.div_ceil(STEPS_PER_MEASURED / 4)
        } else {
            left
        }
    }

    pub fn begin_sample(&mut self, steps: u64) -> Allowance {
        self.samples += 1;
        let fuel = match self.mode {
            Mode::Forced => FORCED_SAMPLE_FUEL,
            _ => SAMPLE_FUEL * 3_u64.pow(self.samples.trailing_zeros() / 2),
        };
        let earned = self.free_tower_fuel + (steps + self.measuring) / STEPS_PER_TOWER_FUEL;
        let for_towers = match self.mode {
            Mode::Forced => 0,
            _ => earned.saturating_sub(self.spent_on_towers),
        };
        self.momentum = self.momentum.min(for_towers);
        Allowance {
            for_one_try: fuel,
            for_failures: fuel + self.momentum,
            for_towers,
            // Otherwise a program could have one small tower fused over and over, at great cost.
            tower_weight: steps + self.spent_on_towers,
            is_thorough: self.samples.is_multiple_of(4),
        }
    }

    /// `on_towers` is the part of the `cost` up to the last tower that was found.
    pub fn end_sample(&mut self, steps: u64, cost: u64, on_towers: u64) {
        let free = if on_towers > 0 {
            cost
        } else {
            cost.min(self.momentum)
        };
        self.spent += cost - free;
        self.momentum = on_towers.max(self.momentum - self.momentum / 4);
        self.spent_on_towers += free;
        let now = steps + self.measuring;
        let earned_at = self.spent.saturating_sub(self.free_fuel) * STEPS_PER_FUEL;
        self.due = match self.mode {
            Mode::Forced => now + 1 + now / FORCED_STEPS,
            _ if on_towers > 0 => now + MIN_STEPS,
            _ => earned_at.max(now + MIN_STEPS + cost),
        };
    }
}
