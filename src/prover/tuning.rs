//! The thresholds of the prover and the calculator. They decide whether a verdict is reached, but can never
//! make a verdict wrong.

/// A program with this many words of bytecode or more is not given to the prover or the calculator, because
/// an attempt at so large a program is not worth its time.
pub const MAX_SIZE: usize = 1 << 14;
/// The most tokens in a term that is given to the prover. `System::of_term` recurses as deep as the term is
/// nested, so this bounds its use of the stack.
pub const MAX_TOKENS: usize = 2000;
/// The most terms for which the prover's hash maps keep their capacity from one attempt at a proof to the
/// next. A larger map is freed, because clearing a map takes time in proportion to its capacity.
pub const KEPT_TERMS: usize = 2048;

// The table.

/// The most steps for one attempt to complete a `ProofTable`. A table that is unfinished by then hardly ever
/// gets finished. A search also gives the calculator at most this many steps.
pub const MAX_TABLE_STEPS: u64 = 20_000;
/// The prover tries one `Precision` (one choice of settings for its table) for each this many steps of the
/// budget, so a larger budget tries more: 2,500 steps pay for 5 precisions.
pub const STEPS_PER_PRECISION: u64 = 500;
/// The most redexes that `Patterns` contracts early while it builds one term. Contracting one redex can make
/// another, so the limit ensures that building the term ends.
pub const MAX_SIMPLIFICATIONS: u32 = 16;
/// How many precisions (choices of settings for the table) `spins` tries on a run that has long printed
/// nothing. The number is small so that the check takes only a few milliseconds.
pub const SPIN_PRECISIONS: usize = 5;
/// `birb search why` tries this many precisions (choices of settings for the table), and prints the shortest
/// proof that they find. If they find none, it goes on and prints the first proof from a later precision.
pub const COMPARED_PRECISIONS: usize = 200;
/// The most bytes of text in one section of a printed proof. Terms share their subterms in memory but not in
/// text, so a small table can be too long to print.
pub const MAX_PROOF_BYTES: usize = 16 << 20;

// Lemmas.

/// The most combinators of a program that are considered for a lemma. The search for lemmas tests pairs of
/// combinators, so its time grows with the square of this number.
pub const MAX_LEMMA_RULES: usize = 16;
/// The most reduction steps for checking the base case of a lemma, and again for its inductive step. This
/// also bounds how deep `head_form` recurses.
pub const LEMMA_STEPS: u32 = 64;
/// The most lemmas with which the table is tried. Most lemmas are true but do not help the proof, so trying
/// them all would waste the budget.
pub const MAX_LEMMAS: usize = 8;
/// How many precisions (choices of settings for the table) are tried with each lemma. The number is small
/// because most lemmas do not help the proof.
pub const PRECISIONS_PER_LEMMA: usize = 3;

// The calculator.

/// The most levels of recursion in the calculator, so that it fits the stack of any thread.
pub const MAX_NESTING: u32 = 600;
/// The most bytes that one step of the calculator may allocate: one node, and its entries in hash maps that
/// have just doubled in size. A run charges this amount for each step in advance.
pub const BYTES_PER_STEP: usize = 1024;
/// To apply a function n times, the calculator makes at most this many single calls, and watches for a value
/// that repeats. For the remaining calls it composes the function with itself, which halves their number.
pub const TURNS: u64 = 6;
