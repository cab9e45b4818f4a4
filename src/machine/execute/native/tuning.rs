//! The thresholds of the native tier. A cost is a time, given as the number of steps that the interpreter
//! would take in that time.

/// Decides which code is translated to machine code, and when. A translation is due once the interpreter has
/// spent as long as the translation is estimated to cost.
#[derive(Clone, Copy)]
pub struct TranslationPolicy {
    /// How often the interpreter must have passed a gate for the gate to be hot, and so to be translated.
    pub heat: u32,
    /// The cost of even the smallest translation, in interpreted steps. Most of it is system calls.
    pub fixed_cost: u64,
    /// The further cost of a translation, in interpreted steps, for every [`GATES_PER_COST`] hot gates.
    pub gates_cost: u64,
}

/// The default policy, which translates only code that runs often, so that a short run pays nothing.
pub const WHEN_HOT: TranslationPolicy = TranslationPolicy {
    heat: 64,
    fixed_cost: 16_000,
    gates_cost: 4000,
};
/// The policy for `Engine::Native`, which translates even cold code almost at once. `gates_cost` is not 0
/// because each translation redoes all gates, so translating after every new gate would take quadratic time.
pub const AT_ONCE: TranslationPolicy = TranslationPolicy {
    heat: 0,
    fixed_cost: 0,
    gates_cost: 4,
};
/// The number of hot gates for which a translation is estimated to cost [`TranslationPolicy::gates_cost`].
pub const GATES_PER_COST: usize = 16;
/// How many gates can be checked for heat in the time of one interpreted step. It bounds how often all gates
/// are searched for hot ones, which matters because a huge program has millions.
pub const SEARCHED_GATES_PER_STEP: usize = 16;
/// The cost, in interpreted steps, of switching from one engine to the other and back. It counts as time
/// spent interpreting, so frequent switches bring the next translation forward.
pub const CROSSING_COST: u64 = 3;
/// The factor by which the wait for the next translation grows, after a translation that failed or covered no
/// new code. It keeps useless translations from taking a fixed share of the run.
pub const BACK_OFF: u64 = 4;
/// Bytes of memory that a translation needs for each byte of machine code that it makes. It bounds the size
/// of the code under a memory limit. The code briefly exists twice, and the translator has its tables too.
pub const BYTES_PER_CODE_BYTE: usize = 8;
/// The most bytes of machine code that one path needs, for each word of `Code::headroom`. Room for one such
/// path is held back from the size limit of a translation, because that limit is checked only between gates.
pub const CODE_BYTES_PER_HEADROOM: usize = 8;
