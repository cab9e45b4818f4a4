//! The optimiser's thresholds. None changes a result.

// Passes.

/// Passes of the simplifier in a row. Programs that people write come to rest in fewer.
pub const MAX_PASSES: usize = 16;
/// Passes that may copy. The later ones do not, so that even a term with 🦜🦜 in it comes to rest.
pub const COPYING_PASSES: usize = 10;
/// Rounds of analysing and simplifying again. Each can uncover one more layer of partial calls.
pub const ANALYSIS_ROUNDS: usize = 6;
/// Nodes that the optimiser may write beyond its input, which keeps its time linear. This bounds all passes
/// together, the copies of one pass, and the growth of a flock, which is tenfold if no transpiler wrote it.
pub const SPARE_NODES: usize = 1_000_000;

// Copying.

/// Nodes of the largest lambda to copy into a call: enough for a constructor or a boolean operator.
pub const COPIED_LAMBDA_NODES: usize = 24;
/// Nodes by which copies may let a term grow beyond twice its size, so that a small term has some.
pub const SPARE_COPIED_NODES: usize = 500;
/// Times that a function may be duplicated as an argument and still be copied into a call. This
/// stops the unrolling of terms such as 🦜🦜.
pub const MAX_GENERATION: u8 = 6;

// Repeated data.

/// Tokens of the smallest term that is searched for repeats. A smaller one is read fast enough.
pub const LARGE_TERM_TOKENS: usize = 1 << 17;
/// Occurrences that a term needs to be named. In place, the simplifier can do more with it.
pub const MIN_OCCURRENCES: u32 = 4;
/// Nodes from which a function is named if it occurs twice, and an application is named at all.
pub const LARGE_REPEAT_NODES: u32 = 32;

// Analyses. Each looks only so far, which keeps it linear.

/// Parameters of one function that are tracked.
pub const MAX_ARITY: u8 = 12;
/// Nodes in a row that an analysis follows: lambdas and `let`s for an arity, the cases or fields of data, and
/// nested cases in a knot. The check of a knot recurses this deep, which fits any thread's stack.
pub const LOOKAHEAD: usize = 100;
/// Arguments after which a function may still be passed to itself. Tromp's fixed point has one.
pub const MAX_SELF_POSITION: usize = 4;

// The flow analysis. A unit of its work is a class, a call or a step of unification.

/// Nodes of the largest graph that it is tried on. A larger one would hardly be done in time.
pub const MAX_FLOW_NODES: usize = 20_000;
/// Factor by which its work may exceed that of reading the graph. Programs that could be given types
/// take up to 13, and one that takes more has mostly mixed up its classes.
pub const SOLVING_FACTOR: usize = 16;
/// Work for all its runs together: about 5 ms.
pub const MAX_FLOW_WORK: usize = 200_000;
/// Work of the dearest run that another may follow, to use what the other analyses have found.
pub const MAX_REPEATED_FLOW_WORK: usize = 25_000;
/// Uses of a definition for which it is read afresh. Further ones share the last one's classes.
pub const MAX_READINGS: u8 = 32;

// Knots.

/// Steps for checking all of a program's knots, besides one for each node: about 2 ms. A knot whose items
/// are computed with the standard library's integers takes up to 100,000.
pub const KNOT_STEPS: usize = 400_000;
