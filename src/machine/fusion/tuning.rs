//! Fusion's thresholds.
//!
//! Its own work is counted in *effort*. One unit runs about one instruction aside, which takes as long
//! as three steps of native code. A *try* is the work on one closure, and a *sample* a round of tries.

use crate::switches::{Switch, Switches};
use crate::term::MIN_CONTEXT_TOKENS;

/// The thresholds that tests change.
#[derive(Clone, Copy)]
pub struct FusionPolicy {
    switches: Switches,
    /// Steps before the first sample.
    pub(super) first_steps: u64,
    /// If samples do not wait for effort to be earned: the steps after which they come one step
    /// further apart, or a test would take too long.
    pub(super) steps_per_delay: Option<u64>,
    /// Effort for one try, and the factor by which every fourth sample has more, every sixteenth
    /// more again, and so on. So any closure gets enough in the end, at a bounded share of the time.
    pub(super) try_effort: u64,
    pub(super) try_growth: u64,
    /// Instructions that a replacement must save, to pay for being linked.
    pub(super) min_work: u64,
    /// Factor by which it must be shorter than the work that it replaces.
    pub(super) min_gain: u64,
    /// Tokens of the shortest context.
    pub(super) min_context_tokens: u64,
    /// Tokens of the shortest context that is a lambda and that the machine calls. Such a one may yet
    /// be applied, and then only costs time. A shorter one serves to build longer ones.
    pub(super) min_lambda_tokens: u64,
    /// Instructions that a global's replacement must stand for, since a redirected call is slow.
    pub(super) min_redirected_weight: u64,
}

impl FusionPolicy {
    pub const USUAL: Self = Self {
        switches: Switches::ALL,
        first_steps: 1024,
        steps_per_delay: None,
        try_effort: 3000,
        try_growth: 3,
        min_work: 48,
        min_gain: 6,
        min_context_tokens: MIN_CONTEXT_TOKENS,
        min_lambda_tokens: 512,
        min_redirected_weight: 4096,
    };

    /// Samples at nearly every step, and replaces a closure for the least gain.
    pub const EAGER: Self = Self {
        switches: Switches::ALL,
        first_steps: 1,
        steps_per_delay: Some(48),
        try_effort: 300,
        try_growth: 1,
        min_work: 0,
        min_gain: 2,
        min_context_tokens: 0,
        min_lambda_tokens: 0,
        min_redirected_weight: 0,
    };

    pub fn with(self, switches: Switches) -> Self {
        Self { switches, ..self }
    }

    pub(super) fn has(&self, switch: Switch) -> bool {
        self.switches.has(switch)
    }

    /// Such a policy also makes every kind of context, and redirects globals at once.
    pub(super) fn is_eager(&self) -> bool {
        self.steps_per_delay.is_some()
    }
}

// Earning effort.

/// Steps that earn one unit, so that tries that lead to nothing take about a hundredth of the time.
pub const STEPS_PER_EFFORT: u64 = 400;
/// Steps that earn one unit for finding towers, without which the run will hardly end.
pub const STEPS_PER_TOWER_EFFORT: u64 = 2;
/// Effort that a run has for towers before it has earned any: a few tenths of a second.
pub const FREE_TOWER_EFFORT: u64 = 16_000_000;
/// That effort is at most so much for each step of the limit, so that a short run stays short.
pub const TOWER_EFFORT_PER_ALLOWED_STEP: u64 = 16;
/// Steps between two samples, at least.
pub const MIN_STEPS: u64 = 256;
/// Steps of native code that take as long as measuring one value. They earn effort too.
pub const STEPS_PER_MEASURED: u64 = 64;
/// A sample that finds no tower leaves the next one all but one part in so many of what it had for towers.
pub const CARRY_DECAY: u64 = 4;
/// After a tower, samples come early until the run has taken one part in so many of the steps that it stands for.
pub const AFTER_TOWER_SHARE: u64 = 64;

// What things cost, in effort.

/// An idle sample.
pub const SAMPLE_COST: u64 = 64;
/// Adding a context, whose block is mostly there already.
pub const MARK_COST: u64 = 50;
/// The least that a closure counts as while it waits for a callee: about what trying it again costs.
pub const EFFORT_PER_WAITING: u64 = 48;
/// Looking at a field, or noting a closure in a table.
pub const LOOK_COST: u64 = 2;
/// Making and linking a replacement.
pub const REPLACEMENT_COST: u64 = 200;

// Memory.

/// Bytes that one unit of effort can add to the graph or to the tables, while those double.
pub const BYTES_PER_EFFORT: usize = 128;
/// Effort for which a sample is charged in advance, besides one try.
pub const CHARGED_EFFORT: u64 = 256;
/// Entries that a table or the graph keeps room for between samples. Clearing takes time in the room.
pub const KEPT_ENTRIES: usize = 1024;
/// Words of nursery that a try should have.
pub const MIN_ROOM_WORDS: usize = 64;

// Where a sample looks.

/// References that a sample takes from the top of each stack, and from the fields of one object.
pub const SAMPLE_WIDTH: usize = 12;
/// Frames of the machine's stack that those references may come from.
pub const NEWEST_FRAMES: usize = 8;
/// Words of one thunk's code, in which it looks for globals.
pub const MAX_CODE_WORDS: usize = 48;
/// Factor by which a sample that keeps finding something to replace may exceed its effort.
pub const SUCCESS_FACTOR: u64 = 8;
/// Calls of tried closures for which a try gets twice the effort that their own tries took. That is more than any
/// numeral makes in one block.
pub const PAID_CALLS: u32 = 256;
/// A closure may be a floor of a tower if its form is shorter than its work by this factor, and no longer
/// than its callee's by more than one part in so many.
pub const PROMISING_GAIN: u64 = 2;
pub const PROMISING_GROWTH_SHARE: u64 = 4;
/// The sample then has so many times that try's cost for each further try, and twice that for failures.
pub const NEXT_STOREY_FACTOR: u64 = 4;

// The simplified form. These also bound the recursion over it.

/// Closures in one simplified form, in one partial application, or inside each other in a closed value.
/// Only the effort bounds how many arguments each call has.
pub const MAX_CLOSURES: u32 = 256;
/// Lambdas after which a form that is too large is taken to unfold a recursion.
pub const RECURSIVE_LAMBDAS: usize = 16;
/// In a shallow form, lambdas are opened only inside fewer unknown calls than this.
pub const SHALLOW_CALLS: u32 = 2;
/// Parameters of an outline, so that it can be called in registers.
pub const MAX_OUTLINE_PARAMETERS: usize = 4;
/// Closures in one outline. A longer nest becomes several, one inside the other.
pub const MAX_OUTLINE_MEMBERS: usize = 32;
/// Outlines in one run. Each can hold work for more, without end.
pub const MAX_OUTLINES: usize = 1 << 16;
/// Parts of a context.
pub const MAX_PARTS: usize = 512;
/// Parts of a function on the heap that is written into a context. A larger one becomes a hole.
pub const MAX_INNER_PARTS: usize = 48;
