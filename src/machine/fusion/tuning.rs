//! Fusion's thresholds.
//!
//! Fusion counts its own work in *effort*. One unit evaluates about one instruction symbolically, which takes
//! as long as three steps of native code. An *attempt* is the work on one closure, and a *sample* is one
//! round of attempts.

use crate::switches::{Switch, Switches};
use crate::term::MIN_CONTEXT_TOKENS;

/// The thresholds of fusion that differ between normal runs ([`USUAL`](Self::USUAL)) and stress tests
/// ([`EAGER`](Self::EAGER)).
#[derive(Clone, Copy)]
pub struct FusionPolicy {
    switches: Switches,
    /// The number of steps that a run takes before its first sample.
    pub(super) first_steps: u64,
    /// `None` in a normal run, where a sample waits until the run has earned its effort. With `Some(n)`,
    /// samples start one step apart, and the gap grows by one step for every `n` steps of the run, so that a
    /// long test still ends.
    pub(super) steps_per_delay: Option<u64>,
    /// The effort that an ordinary sample allows for the attempt on one closure.
    pub(super) attempt_effort: u64,
    /// Every 4th sample multiplies `attempt_effort` by this factor, every 16th by its square, and so on. So
    /// any closure gets enough effort in the end, while large attempts take a bounded share of the time.
    pub(super) attempt_growth: u64,
    /// A closure is replaced only if one call of it runs at least this number of instructions. A smaller
    /// saving would not pay for linking the replacement.
    pub(super) min_work: u64,
    /// A closure is replaced only if one call of it runs at least `min_gain` times as many instructions as
    /// its replacement would have.
    pub(super) min_gain: u64,
    /// The least length, in tokens, of a context that is worth making for its own sake. Read-back reads a
    /// shorter one as fast as it could look it up.
    pub(super) min_context_tokens: u64,
    /// The least length, in tokens, of a context that is a lambda, for the machine to call its mark. The
    /// program may apply that lambda, and then the mark only costs time. Marks of shorter lambdas are used
    /// only by later attempts, to build longer contexts.
    pub(super) min_lambda_tokens: u64,
    /// A global is redirected only if one call of its replacement stands for at least this number of
    /// instructions, because a redirected call is slower than a direct one.
    pub(super) min_redirected_weight: u64,
}

impl FusionPolicy {
    pub const USUAL: Self = Self {
        switches: Switches::ALL,
        first_steps: 1024,
        steps_per_delay: None,
        attempt_effort: 3000,
        attempt_growth: 3,
        min_work: 48,
        min_gain: 6,
        min_context_tokens: MIN_CONTEXT_TOKENS,
        min_lambda_tokens: 512,
        min_redirected_weight: 4096,
    };

    /// The policy for stress tests. It takes a sample at nearly every step, and replaces a closure even for a
    /// tiny gain.
    pub const EAGER: Self = Self {
        switches: Switches::ALL,
        first_steps: 1,
        steps_per_delay: Some(48),
        attempt_effort: 300,
        attempt_growth: 1,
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

    /// Returns whether this is the policy for stress tests, which samples without earning the effort. That
    /// policy also makes contexts of lambdas without being asked, and redirects globals without delay.
    pub(super) fn is_eager(&self) -> bool {
        self.steps_per_delay.is_some()
    }
}

// How a run earns effort for fusion.

/// The steps that a run must take to earn one unit of effort. At this rate, attempts that achieve nothing
/// take about a hundredth of the run's time.
pub const STEPS_PER_EFFORT: u64 = 400;
/// The steps that a run must take to earn one unit of effort for samples that find towers. The rate is
/// generous, because a run with a tower will hardly end unless the tower is fused.
pub const STEPS_PER_TOWER_EFFORT: u64 = 2;
/// The effort that a run may spend on fusing towers before it has earned any. It lasts a few tenths of a
/// second.
pub const FREE_TOWER_EFFORT: u64 = 16_000_000;
/// Caps `FREE_TOWER_EFFORT` at this number of units for each step that the run's step limit allows, so that a
/// run with a low limit stays short.
pub const TOWER_EFFORT_PER_ALLOWED_STEP: u64 = 16;
/// The least number of steps between two samples, so that the program makes progress between them.
pub const MIN_STEPS: u64 = 256;
/// Measuring one value in read-back takes as long as this number of steps of native code. Each measured value
/// earns as much effort for fusion as those steps would.
pub const STEPS_PER_MEASURED: u64 = 64;
/// After a sample finds towers, later samples get the effort that it spent as an extra allowance. That
/// allowance shrinks by 1/`CARRY_DECAY` with each sample, so it fades when no more towers turn up.
pub const CARRY_DECAY: u64 = 4;
/// After a tower of weight `w` is fused, samples are taken early until the run has taken
/// `w / AFTER_TOWER_SHARE` steps, because one tower often leads to another.
pub const AFTER_TOWER_SHARE: u64 = 64;

// What fusion charges itself for work other than symbolic evaluation, in units of effort.

/// The fixed effort charged for each sample, even one that finds nothing to try.
pub const SAMPLE_COST: u64 = 64;
/// The effort charged for making a context and its mark. It is less than `REPLACEMENT_COST`, because marks
/// share their blocks, so there is usually no new block to link.
pub const MARK_COST: u64 = 50;
/// The least effort charged to a closure whose attempt is put off until a callee has been tried. It is about
/// the cost of starting the attempt again, and it bounds how many closures can wait at once.
pub const EFFORT_PER_WAITING: u64 = 48;
/// The effort charged for looking at one field of an object, or for recording one closure as tried.
pub const LOOK_COST: u64 = 2;
/// The effort charged for emitting and linking the code of one replacement.
pub const REPLACEMENT_COST: u64 = 200;

// The memory that fusion uses.

/// The most bytes that one unit of effort can add to fusion's graph and tables, including the moment when
/// they double. It converts an allowance of effort into a charge on the memory account.
pub const BYTES_PER_EFFORT: usize = 128;
/// The effort that a sample may spend between two updates of its memory charge. Each update pays in advance
/// for this effort and for one attempt.
pub const CHARGED_EFFORT: u64 = 256;
/// The most entries that each of fusion's tables, and its graph, keeps capacity for between samples. Clearing
/// a table takes time in proportion to its capacity, so a large one would slow every later sample.
pub const KEPT_ENTRIES: usize = 1024;
/// A sample stops when fewer words than this are free in the nursery. An attempt allocates closures there,
/// and no collection can run during a sample.
pub const MIN_ROOM_WORDS: usize = 64;

// Where a sample looks for closures, and how long it goes on.

/// The most references that a sample takes from the top of the stack, from the top of the handles, and from
/// the fields of any one object. It keeps a sample near what the machine is about to run.
pub const SAMPLE_WIDTH: usize = 12;
/// A sample looks for closures in at most this number of frames at the top of the machine's stack, so a deep
/// stack does not slow it down.
pub const NEWEST_FRAMES: usize = 8;
/// The most words of one thunk's bytecode that a sample searches for globals to fuse, so that a huge block
/// does not use up the sample.
pub const MAX_CODE_WORDS: usize = 48;
/// A sample that keeps replacing closures may spend up to `SUCCESS_FACTOR` times the effort of a sample that
/// achieves nothing.
pub const SUCCESS_FACTOR: u64 = 8;
/// The most calls for which one attempt gets extra effort. Each call of a closure that has already been tried
/// adds twice the effort that evaluating that closure took. The limit is more than the calls that any numeral
/// makes in one block.
pub const PAID_CALLS: u32 = 256;
/// A closure looks like a storey of a tower only if one call of it runs at least `STOREY_GAIN` times as many
/// instructions as its simplified form has.
pub const STOREY_GAIN: u64 = 2;
/// A closure looks like a storey of a tower only if its simplified form exceeds the previous one, usually its
/// callee's, by at most 1/`STOREY_GROWTH_SHARE` of its own size. Forms that keep growing would soon be too
/// large to fuse.
pub const STOREY_GROWTH_SHARE: u64 = 4;
/// After an attempt on what looks like a storey of a tower, each further attempt in the sample may spend
/// `NEXT_STOREY_FACTOR` times that attempt's effort, so that the next storey fits. The sample may spend twice
/// that amount on attempts that fail.
pub const NEXT_STOREY_FACTOR: u64 = 4;

// Limits on the size of a simplified form. They also bound the depth of the functions that recurse over a
// form.

/// The most closures in one simplified form. It also bounds how many arguments of a partial application
/// fusion follows, and how deeply hoisted closures may nest. A call counts as one closure however many
/// arguments it has, so only the effort bounds those.
pub const MAX_CLOSURES: u32 = 256;
/// If an attempt fails after going under at least this number of lambdas, fusion assumes that it was
/// unfolding a recursive function, and simplifies only the function's first step.
pub const RECURSIVE_LAMBDAS: usize = 16;
/// When only the first step of a recursive function is simplified, a lambda is simplified only if it is
/// nested in the arguments of fewer than `SHALLOW_CALLS` calls of unknown functions. In `x (\a.y (\b.B))`,
/// that includes `\a` but not `\b`. This stops the recursion from unfolding.
pub const SHALLOW_CALLS: u32 = 2;
/// The most parameters of an outlined function, so that a call can pass them all in registers.
pub const MAX_OUTLINE_PARAMETERS: usize = 4;
/// The most closures that are moved into one outlined function. A deeper nest of calls is split into several
/// outlined functions, one applied to the result of another.
pub const MAX_OUTLINE_MEMBERS: usize = 32;
/// The most outlined functions in one run. Fusing an outlined function can outline further ones, so without a
/// limit this could go on for ever.
pub const MAX_OUTLINES: usize = 1 << 16;
/// The most parts (lambdas, applications, variables, holes and calls of other contexts) in one context. It
/// bounds the depth of the recursion that writes a context.
pub const MAX_PARTS: usize = 512;
/// The most parts that a function from the heap may take when it is written out inside a context. A larger
/// function is left out, and fills a hole of the context instead.
pub const MAX_INNER_PARTS: usize = 48;
