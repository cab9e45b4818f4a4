//! The optimiser's thresholds. They change the speed and memory of compiling and running, but never a
//! program's result. A *node* is a node of the compiler's graph, such as a lambda or an application.

// Limits on the passes as a whole.

/// The most passes that the simplifier makes in a row. Programs that people write stop changing in fewer.
pub const MAX_PASSES: usize = 16;
/// How many of the simplifier's passes in a row may copy functions. Later passes do not copy, so that even a
/// term that can be unrolled for ever, such as `(λx.x x) (λx.x x)`, stops changing.
pub const COPYING_PASSES: usize = 10;
/// The most rounds of running the analyses and then the simplifier again. Each round can uncover one more
/// layer of partial applications.
pub const ANALYSIS_ROUNDS: usize = 6;
/// How many nodes the optimiser may write beyond an allowance that is proportional to its input. This keeps
/// its time linear. The number bounds three things separately: the output of all the simplifier's passes
/// together, the copies made in one pass, and the growth of a flock as its birds become lambdas. A flock that
/// no transpiler wrote can grow tenfold.
pub const SPARE_NODES: usize = 1_000_000;

// Limits on copying a function into its calls.

/// The size in nodes of the largest lambda that the simplifier copies into a call. It is enough for a
/// constructor or a boolean operator.
pub const COPIED_LAMBDA_NODES: usize = 24;
/// Copying functions may grow a term to twice its size plus this number of nodes. Without the extra nodes, a
/// small term would have no room for copies.
pub const SPARE_COPIED_NODES: usize = 500;
/// The simplifier stops copying a function into calls once it has been passed, this many times in succession,
/// to a parameter with several uses. Otherwise `(λx.x x) (λx.x x)` would be unrolled for ever.
pub const MAX_GENERATION: u8 = 6;

// Thresholds of the `repeats` pass, which binds a repeated closed subterm to a name.

/// The size in tokens of the smallest term that is searched for repeated subterms. A smaller term compiles
/// fast enough without that search.
pub const LARGE_TERM_TOKENS: usize = 1 << 17;
/// How many times a closed subterm must occur as an argument before it is replaced by a name. A rarer subterm
/// stays in place, where the simplifier can do more with it.
pub const MIN_OCCURRENCES: u32 = 4;
/// The size in nodes from which a repeated closed subterm counts as large. A large lambda is replaced by a
/// name even if it occurs only twice, and an application is replaced only if it is large.
pub const LARGE_REPEAT_NODES: u32 = 32;

// Limits on how far the analyses look from each node, which keep their time linear.

/// The most parameters of one function that the arity analysis tracks. A greater arity counts as this one.
pub const MAX_ARITY: u8 = 12;
/// The most nested nodes that an analysis follows from one place. This bounds the lambdas and `let`s that are
/// read to find an arity, the cases or fields of one data value, and the nested cases in a knot. The check of
/// a knot recurses to this depth, which fits on any thread's stack.
pub const LOOKAHEAD: usize = 100;
/// A call `f a₁ … aₙ f` is recognised as passing `f` to itself only if n is less than this number. John
/// Tromp's fixed point needs n = 1.
pub const MAX_SELF_POSITION: usize = 4;

// Limits on the flow analysis in `once`, which finds the lambdas that are called at most once. It counts one
// unit of work for each class that it makes, each call that it records, and each step of unification.

/// The size in nodes of the largest graph on which the flow analysis runs. On a larger graph it would rarely
/// finish within [`MAX_FLOW_WORK`].
pub const MAX_FLOW_NODES: usize = 20_000;
/// The flow analysis gives up when its total work is this many times the work of reading the graph. Programs
/// that could be given types need a factor of up to 13. In a program that needs more, unrelated values have
/// mostly been merged into the same classes, so little would be found.
pub const SOLVING_FACTOR: usize = 16;
/// The most units of work for all runs of the flow analysis on one term together: about 5 ms.
pub const MAX_FLOW_WORK: usize = 200_000;
/// The flow analysis may run again, to use what the other analyses have found, only if its last run took at
/// most this many units of work.
pub const MAX_REPEATED_FLOW_WORK: usize = 25_000;
/// The flow analysis reads a definition such as `map` anew, with separate classes, for each of its uses up to
/// this number. Further uses share the classes of the last reading, which bounds the work.
pub const MAX_READINGS: u8 = 32;

// The limit on checking which knots may be tied.

/// The most evaluation steps for checking which of a program's knots may be tied, in addition to one step for
/// each node of the program: about 2 ms. A knot whose items are computed with the standard library's integers
/// takes up to 100,000.
pub const KNOT_STEPS: usize = 400_000;
