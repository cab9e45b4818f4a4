//! The thresholds of the primitives. None changes a result.

// Finding them.

/// Steps for comparing one term with one definition. The longest definition takes about 1,500 as birds through Jot.
pub const MATCHING_STEPS: usize = 10_000;
/// Steps for computing one constant. `int 10000000` takes about 3,000.
pub const FOLDING_STEPS: usize = 20_000;
/// Steps for all of that together, for each node of the program. This keeps the time linear.
pub const STEPS_PER_NODE: usize = 64;
/// Evaluations inside each other, so that they fit any thread's stack.
pub const MAX_NESTING: u32 = 200;

// Large numbers.

/// Bits that any operation may copy. A definition shares the high bits that it does not change, so `n + 1`
/// takes it constant time, and the machine leaves that sum to the definition if `n` is any longer.
pub const FREE_BITS: u64 = 4096;
/// Bits that an operation may copy besides, for each bit that its definition would write. A bit takes 64 in a term.
pub const COPIED_BITS_PER_BIT: u64 = 64;
/// Products of two 64-bit digits between two looks at the limits: a few milliseconds.
pub const PIECE_PRODUCTS: u64 = 1 << 22;
/// Products of two digits, or digits of a sum, that count as one step.
pub const PRODUCTS_PER_STEP: u64 = 16;
/// Bytes that an operation may need, for each byte of its operands and its result.
pub const SCRATCH_FACTOR: u64 = 4;
/// Constructors that each call may read, on average, to find whether an ordinary term is an integer.
pub const WALKED_PER_CALL: u64 = 128;
