//! The thresholds of the prover and the calculator. None changes a verdict, only whether one is reached.

/// Words of the largest program that is worth trying.
pub const MAX_SIZE: usize = 1 << 14;
/// Tokens of the largest term. Making its combinators recurses over it.
pub const MAX_TOKENS: usize = 2000;
/// Terms that a table keeps room for between attempts. Clearing takes time in the room.
pub const KEPT_TERMS: usize = 2048;

// The table.

/// A table with more steps than this is hardly ever completed.
pub const MAX_TABLE_STEPS: u64 = 20_000;
/// Steps of a budget for each precision that is tried.
pub const STEPS_PER_PRECISION: u64 = 500;
/// Redexes in a row that are reduced as they are made.
pub const MAX_SIMPLIFICATIONS: u32 = 16;
/// Precisions for a run that seems to spin, so that they take a few milliseconds.
pub const SPIN_PRECISIONS: usize = 5;
/// Precisions of whose proofs the shortest is printed. After those, the first proof is.
pub const COMPARED_PRECISIONS: usize = 200;
/// Bytes of the longest proof. A term that shares much is too long to write out.
pub const MAX_PROOF_BYTES: usize = 16 << 20;

// Lemmas.

/// Combinators among which lemmas are looked for. That takes time in their square.
pub const MAX_LEMMA_RULES: usize = 16;
/// Steps for each half of an induction, which also bounds its recursion.
pub const LEMMA_STEPS: u32 = 64;
/// Lemmas that are tried, and the precisions for each. Most are true and of no use.
pub const MAX_LEMMAS: usize = 8;
pub const PRECISIONS_PER_LEMMA: usize = 3;

// The calculator.

/// Calls inside each other, so that they fit any thread's stack.
pub const MAX_NESTING: u32 = 600;
/// Bytes that a step may add: a node with its entries in tables that have just doubled.
pub const BYTES_PER_STEP: usize = 1024;
/// Times that a function is applied one by one, before it is composed with itself instead.
pub const TURNS: u64 = 6;
