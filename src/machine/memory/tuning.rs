//! The thresholds of the heap, the stack and the collector. A word is four bytes.

/// The least memory, in bytes, that a run is allowed, even if its limit is lower. The machine needs most of
/// this just to start.
pub const LEAST_BYTES: usize = 512 << 10;

/// The size of the nursery in words. It is 512 KiB, which fits in a processor's level 2 cache.
pub const NURSERY_WORDS: usize = 1 << 17;
/// The nursery takes at most 1/`LIMIT_SHARE` of the memory limit, and so does the empty space that is kept
/// between major collections. This leaves most of a small limit for live data.
pub const LIMIT_SHARE: usize = 16;
/// Each of the two survivor areas is 1/`SURVIVOR_SHARE` of the size of the nursery, since few new objects
/// survive.
pub const SURVIVOR_SHARE: usize = 4;
/// The number of spare entries that the remembered set still has when it counts as full, so that code can add
/// a few more before it stops. The set also grows by at least this number of entries at a time.
pub const REMEMBERED_ROOM: usize = 256;

/// The words in one cache line. While no more words than this wait to be scanned, breadth-first copying keeps
/// related objects close together, so the collector does not yet switch to following last fields.
pub const LINE_WORDS: usize = 16;
/// The number of words that a collection scans between two checks for Ctrl-C and the time limit. Scanning
/// them takes some tens of milliseconds.
pub const CHECKED_WORDS: usize = 1 << 22;

/// The next major collection is due when the heap has grown to `GROWTH` times the live data that the last
/// major collection found.
pub const GROWTH: usize = 3;
/// The factor by which the heap may grow before the next major collection, if the last major collection freed
/// little. It is larger than `GROWTH`, so that a heap of growing live data is copied less often.
pub const FAST_GROWTH: usize = 8;
/// The fixed cost of a major collection is estimated as that of copying 1/`MAJOR_COST_SHARE` of the nursery.
/// This limits how many major collections of a tiny heap are run to prevent nepotism.
pub const MAJOR_COST_SHARE: usize = 128;
/// Extra room for the old generation before a major collection is due, in multiples of the nursery's size.
/// Without it, a small old generation would be copied all the time.
pub const SPARE_NURSERIES: usize = 8;
/// A run is out of memory when the heap or the stack cannot grow by 1/`SLACK_SHARE` of its size, since the
/// run would then do little but collect. A major collection leaves the same share free for its own lists.
pub const SLACK_SHARE: usize = 8;
/// The size, in words, of the largest space that is kept after a major collection has emptied it. The next
/// major collection copies into that space, and so avoids the page faults of a new one.
pub const MAX_SPARE_WORDS: usize = 1 << 22;
/// In stress mode, the machine collects at every chance while the heap and the stack hold at most this number
/// of words. Larger heaps are collected less often, or a test would take quadratic time.
pub const STRESSED_WORDS: usize = 2048;
/// In stress mode, one collection in every `STRESSED_MAJOR_PERIOD` is a major one, so that tests cover both
/// kinds.
pub const STRESSED_MAJOR_PERIOD: u64 = 5;

/// The initial size of the stack, in words.
pub const FIRST_STACK_WORDS: usize = 1 << 14;
/// When the stack outgrows its space, it reserves `STACK_GROWTH` times the words that it needs. Reserved
/// addresses cost nothing until they are used, and moving less often saves copying and system calls.
pub const STACK_GROWTH: usize = 8;
/// The collector divides a long row of arguments on the stack into pieces of this number of words, with a
/// frame between pieces, so that minor collections need not scan the whole row. Saved registers must stay
/// next to their own frame, so the linker checks that every path has fewer registers than a piece has words.
pub const PIECE_WORDS: usize = 1 << 12;
