//! The thresholds of the native tier. Costs are in interpreted steps.

/// When to translate.
#[derive(Clone, Copy)]
pub struct TranslationPolicy {
    /// Times that a gate must have been passed to be hot.
    pub heat: u32,
    /// What any translation costs, mostly in system calls.
    pub fixed_cost: u64,
    /// What it costs more for each [`GATES_PER_COST`] hot gates.
    pub gates_cost: u64,
}

pub const WHEN_HOT: TranslationPolicy = TranslationPolicy {
    heat: 64,
    fixed_cost: 16_000,
    gates_cost: 4000,
};
/// Even this must not take quadratic time, so a large program is translated only now and then.
pub const AT_ONCE: TranslationPolicy = TranslationPolicy {
    heat: 0,
    fixed_cost: 0,
    gates_cost: 4,
};
pub const GATES_PER_COST: usize = 16;
/// Gates that can be searched for hot ones in the time of a step. A huge program has millions.
pub const SEARCHED_GATES_PER_STEP: usize = 16;
/// What a pass from one engine to the other and back costs.
pub const CROSSING_COST: u64 = 3;
/// Factor by which the wait grows after a translation that failed or gained nothing.
pub const BACK_OFF: u64 = 4;
/// Bytes that translating takes for each byte of machine code, which exists twice for a moment,
/// beside the translator's tables.
pub const BYTES_PER_CODE_BYTE: usize = 8;
/// Bytes of machine code for one path, at most, for each word of the reach.
pub const CODE_BYTES_PER_HEADROOM: usize = 8;
