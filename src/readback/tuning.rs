//! Read-back's thresholds. None changes a result.

// The ration of fingerprints. Each value that is read without one earns one credit.

/// Credit for a fingerprint and its look-up, so that a result without repeats is read about 1% slower.
pub const FINGERPRINT_PRICE: u64 = 96;
/// Fingerprints in one burst. They are taken together, since a repeat shows only to two of them.
pub const BURST: u64 = 1024;
/// Bursts that a reader starts with, and the most that it can save up.
pub const FIRST_BURSTS: u64 = 4;
pub const MAX_BURSTS: u64 = 64;
/// Credit for each node that need not be read.
pub const SKIPPED_NODE_REWARD: u64 = 24;
/// Nodes that a repeat is taken to have where that is not known. Then fingerprints pay for
/// themselves if one in four is a repeat.
pub const NODES_PER_REPEAT: u64 = 16;

// Caches.

/// No cache takes more than one part in so many of the memory limit.
pub const CACHE_SHARE: usize = 24;
/// Bytes of a cache that should fit in the processor's: the known bytes of a stream, or the text of repeated subterms.
pub const SMALL_CACHE: usize = 1 << 20;
/// Bytes of each table of repeated subterms, and of the text of contexts.
pub const LARGE_CACHE: usize = 4 << 20;
/// Bytes of pairs that have been compared, at first. A table that stays in the cache is three times as fast.
/// The table gains a byte for each pair, so if it is too small, the repeated work soon makes it large enough.
pub const FIRST_PAIRS_CACHE: usize = 256 << 10;
/// Bytes that it has at least for each pair that waits, since that may repeat one that is under way.
pub const PAIR_BYTES_PER_WAITING: usize = 256;
/// Bytes that it gains at most, for each word of the heap. That is room for every live node.
pub const PAIR_BYTES_PER_HEAP_WORD: usize = 32;

// Contexts.

/// Steps for which a reader that meets a lambda wishes for such contexts, for each value that it has
/// read. A run that takes more is mostly computing, and would apply the lambdas rather than return them.
pub const WISHED_STEPS_PER_VALUE: u64 = 256;

// Text.

/// Bytes of text that are charged at once.
pub const TEXT_SLICE_BYTES: usize = 16 << 10;
/// Bytes of text that take as long to copy as a word takes to push.
pub const TEXT_BYTES_PER_WORD: usize = 8;
/// Tokens of the longest subterm whose text is kept. The parts of a longer one are copied instead.
pub const MAX_REPEAT_TOKENS: u64 = 1 << 15;
/// Tokens of the longest context whose text is kept. A longer one is expanded into shorter ones.
pub const MAX_PIECE_TOKENS: u64 = 8192;
/// Tokens of pieces that may be made before any has been used twice.
pub const FREE_PIECE_TOKENS: u64 = 8 * MAX_PIECE_TOKENS;
/// Tokens of output that pay for making one more. That bounds the loss where no piece comes again.
pub const TOKENS_PER_PIECE_TOKEN: u64 = 64;
/// The largest index, and the longest name in bytes, that is written into a piece or a batch of calls.
pub const MAX_LEAF_WIDTH: usize = 255;
/// Calls of one variable in a row, as in a numeral, after which the next are read in batches.
pub const LONG_STREAK: usize = 32;
/// Calls in one batch.
pub const MAX_BATCH: usize = 256;

// Comparing.

/// Along a chain of last parts, so many pairs are noted at first, and then one in so many.
pub const NOTED_STRIDE: usize = 16;
/// Arguments after which the function under them is looked up among the pairs that have been compared.
/// Most calls have fewer, and need no look-up.
pub const MIN_SKIPPED_SPINE: usize = 4;

// Showing a wrong item of a stream.

/// Tokens that are shown: about a line.
pub const SHOWN_TOKENS: usize = 24;
/// Slices of fuel for finding them, since the item may have no normal form: a few milliseconds.
pub const SHOWING_SLICES: u32 = 30;

// What is charged for tables that are made in one go.

/// Bytes for each node of a shared form: for the tables that reduce, print or measure it, in turn.
pub const TABLE_BYTES_PER_NODE: usize = 56;
/// Numbers as large as the largest so far that measuring one node or context can make.
pub const SCRATCH_NUMBERS: usize = 32;
/// Bytes for a token of Lazy Bird's final term or a part of a block, with the text that it becomes.
pub const REWRITTEN_BYTES_PER_TOKEN: usize = 64;
