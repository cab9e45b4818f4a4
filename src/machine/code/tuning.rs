//! The linker's thresholds. The *weight* of a block counts its captures, its arguments and the words of its body.

/// Words that one step may move. Work on more at once, as in a very heavy block, takes further steps.
pub const WORDS_PER_STEP: u32 = 256;

/// Weight that may be inlined along one path. Less cuts short the long chains of small calls that other
/// transpilers leave, and more makes a large program slow to start.
pub const PATH_BUDGET: u32 = 400;
/// Weight of the heaviest block into which anything is inlined. A heavier one is data, and runs once.
pub const MAX_INLINING_WEIGHT: u32 = 960;
/// Weight of the heaviest function to inline that the path did not make itself. With less, small loops
/// allocate more. With more, making the code takes longer than it saves in a run of a second.
pub const MAX_INLINED_WEIGHT: u32 = 25;
/// Weight by which a block that fusion adds may exceed the program's heaviest. The machine has registers for that.
pub const MAX_ADDED_WEIGHT: u32 = 240;
/// Weight that a `Case` takes from the budget. It covers the registers and argument that an arm adds.
pub const CASE_COST: u32 = 4;
/// Weight that a `Frame` takes from the budget. It covers its words and the register for its value.
pub const FRAME_COST: u32 = 8;
/// Weight that a primitive takes from the budget. It covers the integer registers of its operations.
pub const PRIMITIVE_COST: u32 = 6;
/// Integer registers of one path, for each unit of its budget.
pub const INTEGERS_PER_WEIGHT: u32 = 2;
/// Registers beyond a block and its budget, for the operands of a jump and for a back edge.
pub const SPARE_REGISTERS: u32 = 16;

/// Blocks that are followed, each inside the last, to find what a function evaluates first.
pub const MAX_NEED_DEPTH: u32 = 256;

/// Fields of the widest constant that is laid out like other data. A wider one is no small function.
pub const MAX_FIELDS: usize = 8;

/// Times that a `Case` falls back before it gets an arm for the object that it then meets. The wait
/// doubles with each try, so cold code is left alone and the arms go to the common objects. With more,
/// arms keep arriving after the code has been translated.
pub const PATIENCE: u32 = 4;
/// Tries after which a `Case` without an arm is closed.
pub const MAX_FRUITLESS_TRIES: u32 = 5;
/// Tries after which any `Case` is closed. Its patience then still fits a word.
pub const MAX_TRIES: u32 = 20;

/// Words of the closures in one bundle. Its thunk's path has twice this less budget.
pub const MAX_BUNDLE_WORDS: u32 = 40;
/// New kinds of bundle that may lead from one to the next. Without a bound, each could make another.
pub const MAX_GENERATIONS: u32 = 2;

/// Bytes of waiting branches and added blocks past which the linker stops specialising.
pub const MAX_SPECIALISED_BYTES: usize = 16 << 20;
/// It also stops when those take one part in so many of the memory limit.
pub const SPECIALISED_SHARE: usize = 4;
/// Bytes that linking may take for each unit of weight: the path's lists as they double, and the code.
pub const BYTES_PER_WEIGHT: usize = 48;
/// Bytes of the largest arena that is kept for the next path.
pub const ARENA_BYTES: usize = 1 << 16;
