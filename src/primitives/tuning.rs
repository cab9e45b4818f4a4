//! The thresholds for finding and computing primitives. None of them changes a program's result.

// Finding primitives and integer constants in a program, which `optimise::integers` does.

/// The most evaluation steps that the optimiser spends on proving one term equal to one primitive's
/// definition. The longest definition takes about 1,500, when it has been transpiled to birds through Jot.
pub const MATCHING_STEPS: usize = 10_000;
/// The most evaluation steps that the optimiser spends on folding one term to an integer constant.
/// `int 10000000` takes about 3,000.
pub const FOLDING_STEPS: usize = 20_000;
/// The evaluation steps that the optimiser may spend in total on finding primitives and folding constants,
/// for each node of the program. This keeps the time linear in the program's size.
pub const STEPS_PER_NODE: usize = 64;
/// The greatest depth of nested evaluations while the optimiser looks for primitives. The evaluator is
/// recursive, and this depth fits on any thread's stack.
pub const MAX_NESTING: u32 = 200;

// Computing with large integers.

/// The length in bits up to which the machine always copies an operand to compute a primitive directly. A
/// definition shares the high bits that it does not change, so it computes `n + 1` in constant time on
/// average. If `n` is longer than this, copying would be slower, so the machine runs the definition.
pub const FREE_BITS: u64 = 16384;
/// The bits that the machine may copy to compute a primitive directly, beyond [`FREE_BITS`], for each bit
/// that the definition would write. Writing a bit takes as long as copying about 10,000, and as much
/// memory as 64, so this is a compromise.
pub const COPIED_BITS_PER_BIT: u64 = 1024;
/// The most multiplications of two 64-bit digits in one piece of a long multiplication or division. The
/// limits are checked between pieces, and one piece takes a few milliseconds.
pub const PIECE_PRODUCTS: u64 = 1 << 22;
/// The work on large integers that counts as one step of the machine, in multiplications of two 64-bit
/// digits, or in digits of a sum.
pub const PRODUCTS_PER_STEP: u64 = 16;
/// The bytes of temporary memory that are charged during an operation on large integers, for each byte of its
/// operands and its result.
pub const SCRATCH_FACTOR: u64 = 4;
/// Bytes that one operation may need without charging the run's account, since charging would slow a short one.
pub const UNCHARGED_SCRATCH_BYTES: u64 = 4096;
/// The number of constructors that the machine may read in vain, on average for each call of a primitive, to
/// find whether an operand made of ordinary closures is an integer.
pub const WALKED_PER_CALL: u64 = 8;
/// How many large literals the machine keeps the value of, so that a loop does not read their constructors at
/// each use. A loop seldom has more, such as a modulus and a few masks.
pub const REMEMBERED_CONSTANTS: usize = 8;
