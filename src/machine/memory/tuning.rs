//! The thresholds of the heap, the stack and the collector. A word is four bytes.

/// Bytes that a run may hold however low its limit. The machine takes most of them to start.
pub const LEAST_BYTES: usize = 512 << 10;

/// Words in the nursery: 512 KiB, which stays in a processor's second cache.
pub const NURSERY_WORDS: usize = 1 << 17;
/// Neither the nursery nor a spare space takes more than the memory limit divided by this.
pub const LIMIT_SHARE: usize = 16;
/// Each area for survivors is one part in so many of the nursery.
pub const SURVIVOR_SHARE: usize = 4;
/// Entries by which the remembered set grows at least, and that it has room for when it counts as full.
pub const REMEMBERED_ROOM: usize = 256;

/// Words in a line of the cache. While fewer wait to be scanned, copying breadth first scatters nothing.
pub const LINE_WORDS: usize = 16;
/// Words that a collection scans between two checks for Ctrl-C and the time limit: some tens of milliseconds.
pub const CHECKED_WORDS: usize = 1 << 22;

/// Factor by which the old generation may outgrow what is live before the next major collection.
pub const GROWTH: usize = 3;
/// That factor when the last one freed little, so that a growing heap is copied less often.
pub const FAST_GROWTH: usize = 8;
/// A major collection costs as much besides as copying one part in so many of the nursery.
pub const MAJOR_COST_SHARE: usize = 128;
/// Nurseries that the old generation may take besides, so that a small one is not copied all the time.
pub const SPARE_NURSERIES: usize = 8;
/// A run is out of memory when the heap cannot grow by one part in so many, since it would then do
/// little but collect. The collector's own lists fit in the same share.
pub const SLACK_SHARE: usize = 8;
/// Words of the largest emptied space that is kept for the next major collection, to save its page faults.
pub const MAX_SPARE_WORDS: usize = 1 << 22;
/// Words of the largest heap that stress collects at every chance. A larger one would take quadratic time.
pub const STRESSED_WORDS: usize = 2048;
/// Under stress, one collection in so many is major.
pub const STRESSED_MAJOR_PERIOD: u64 = 5;

/// Words that the stack starts with.
pub const FIRST_STACK_WORDS: usize = 1 << 14;
/// Factor by which a new space for it is larger than it needs. Addresses that are only reserved cost
/// nothing, and fewer moves save copying and system calls.
pub const STACK_GROWTH: usize = 8;
/// Words of arguments between the frames that the collector puts into a long row. The linker checks
/// that no path saves as many registers, which must stay next to their own frame.
pub const PIECE_WORDS: usize = 1 << 12;
