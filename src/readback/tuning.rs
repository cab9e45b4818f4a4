//! The thresholds of read-back. They change its speed and memory, but never a result.

// Fingerprints are rationed with credits: taking a fingerprint costs credits, and each value that is read
// without a fingerprint earns one credit. See `ration.rs`.

/// The credits that it costs to take one fingerprint and look it up. At this price, fingerprints slow the
/// reading of a result without repeats by about 1%.
pub const FINGERPRINT_PRICE: u64 = 96;
/// The number of fingerprints in a burst. A reader that has run out of credit saves up for a whole burst,
/// because a repeat is found only if both of its occurrences get a fingerprint.
pub const BURST: u64 = 1024;
/// The credit that a reader starts with, in bursts of `BURST` fingerprints. It lets early repeats be found at
/// once.
pub const FIRST_BURSTS: u64 = 4;
/// The most credit that rewards can build up, in bursts of `BURST` fingerprints. It bounds the time wasted on
/// fingerprints after a result stops repeating.
pub const MAX_BURSTS: u64 = 64;
/// The credits earned for each node that a matching fingerprint saves reading, so that a reader keeps taking
/// fingerprints while they pay off.
pub const SKIPPED_NODE_REWARD: u64 = 24;
/// The number of nodes that a matching fingerprint is assumed to save, where the reader does not know the
/// real number. With this value, fingerprints earn back their price if one in four matches.
pub const NODES_PER_REPEAT: u64 = 16;

// The sizes of the caches in which readers remember what they have read.

/// No single cache may use more than the run's memory limit divided by this number, so that caches leave room
/// for the heap.
pub const CACHE_SHARE: usize = 24;
/// The size in bytes of a cache that should fit in the processor's own cache. It bounds the table of a
/// stream's known output bytes, and the saved text of repeated subterms.
pub const SMALL_CACHE: usize = 1 << 20;
/// The size in bytes of each table that is keyed by fingerprints when printing or comparing, and of the saved
/// text of contexts. It keeps their memory constant, however long the result is.
pub const LARGE_CACHE: usize = 4 << 20;
/// The initial size limit, in bytes, of the table of pairs of objects that have been compared. It is small,
/// because a table that fits in the processor's cache is three times as fast. The limit grows by a byte for
/// each pair compared, so if a small table causes repeated work, that work soon enlarges it.
pub const FIRST_PAIRS_CACHE: usize = 256 << 10;
/// The table of compared pairs may grow by at least this many bytes for each pair that is waiting to be
/// compared, because a waiting pair may repeat one that is being compared now.
pub const PAIR_BYTES_PER_WAITING: usize = 256;
/// The table of compared pairs may grow by at most this many bytes for each word of the heap. That is enough
/// for an entry for every live object.
pub const PAIR_BYTES_PER_HEAP_WORD: usize = 32;

// When read-back asks fusion for contexts.

/// When a reader meets a lambda, it asks fusion for contexts that start with a lambda. The request lasts
/// while the run has taken fewer than this many steps for each value read. A run that takes more steps is
/// mostly computing, so it would apply those lambdas instead of returning them, and a context is slower to
/// apply.
pub const WISHED_STEPS_PER_VALUE: u64 = 256;

// The thresholds for printing a normal form as text.

/// Output is charged for in slices of this many bytes, so that the account is not updated for every token.
pub const TEXT_SLICE_BYTES: usize = 16 << 10;
/// Writing this many bytes of text costs as much fuel as pushing one word, because it takes about as long.
pub const TEXT_BYTES_PER_WORD: usize = 8;
/// The length in tokens of the longest repeated subterm whose text is saved for copying. For a longer
/// subterm, only the text of its repeated parts is saved, which keeps the cache small.
pub const MAX_REPEAT_TOKENS: u64 = 1 << 15;
/// The length in tokens of the longest context whose text is saved for copying. A longer context is first
/// expanded into the shorter contexts that it calls.
pub const MAX_PIECE_TOKENS: u64 = 8192;
/// The total tokens of the contexts whose text may be saved at the start, before any saved text has been
/// reused. Beyond this allowance, saving more text must be paid for by reuse or by other output.
pub const FREE_PIECE_TOKENS: u64 = 8 * MAX_PIECE_TOKENS;
/// Each time this many tokens have been printed, one more token of a context's text may be saved. It bounds
/// the wasted work when no saved text is ever reused.
pub const TOKENS_PER_PIECE_TOKEN: u64 = 64;
/// The largest de Bruijn index, and the longest free variable's name in bytes, that may be written into a
/// context's saved text. The bound on indices also applies to a batch of calls. It keeps those texts short:
/// in BLC, the index n takes n + 2 characters.
pub const MAX_LEAF_WIDTH: usize = 255;
/// After this many nested calls of one variable, as in the numeral `f (f (f …))`, the printer reads further
/// calls in batches, which is faster than one task for each.
pub const LONG_STREAK: usize = 32;
/// The most nested calls of one variable that are read and printed as one batch. It bounds the text that is
/// written before it is charged.
pub const MAX_BATCH: usize = 256;

// The thresholds for comparing two normal forms.

/// When a comparison keeps descending into last arguments, as along a list, it records this many pairs as
/// compared, and after that only one pair in every `NOTED_STRIDE`. A long list then cannot flood the table.
pub const NOTED_STRIDE: usize = 16;
/// When this many arguments have been taken off two calls that are being compared, the remaining functions
/// are looked up among the pairs already compared. Most calls have fewer arguments, and so need no look-up.
pub const MIN_SKIPPED_SPINE: usize = 4;
/// How many pairs of objects each comparison of two values' structures may examine without spending credit.
/// It covers a call with a few small arguments, and costs about as much as opening one pair of values.
pub const FREE_STRUCTURE_PAIRS: usize = 24;
/// The credit for comparing structures that a run starts with and never exceeds, in pairs of objects. It
/// covers the definitions of a large program, and bounds the scratch space to under a megabyte.
pub const FIRST_STRUCTURE_CREDIT: usize = 1 << 15;

// The limits on showing a malformed item of a stream function's output in an error message.

/// The most tokens of a malformed item that an error message shows, so that the item takes about one line.
pub const SHOWN_TOKENS: usize = 24;
/// The most slices of fuel spent on evaluating a malformed item for an error message, which is a few
/// milliseconds. A limit is needed because the item may have no normal form.
pub const SHOWING_SLICES: u32 = 30;

// Estimates of memory, which are charged in advance for data that is not kept in charged containers.

/// The bytes charged for each node of a `SharedForm`, to cover the tables that η-reduce, print or measure it.
/// Only one of those jobs runs at a time, so they share the charge.
pub const TABLE_BYTES_PER_NODE: usize = 56;
/// How many temporary big integers measuring one node or context may need. Memory is charged for this many
/// numbers of the largest size expected.
pub const SCRATCH_NUMBERS: usize = 32;
/// The bytes charged for each token of a Lazy Bird program's final term, and for each pending part while the
/// term is rebuilt. It includes the text that the token is printed as.
pub const REWRITTEN_BYTES_PER_TOKEN: usize = 64;
