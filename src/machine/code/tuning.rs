//! The linker's thresholds. Many are in units of *weight*: a block's weight is 1, plus its captures, its
//! arguments and the words of its body. Each path has a *budget* of weight, which inlining uses up.

/// The number of words that the machine may copy or allocate for the price of one step. Larger work, such as
/// running a very heavy block, is charged one more step for each `WORDS_PER_STEP` words.
pub const WORDS_PER_STEP: u32 = 256;

/// The total weight of the blocks that the linker may inline along one path. A smaller budget cuts short the
/// long sequences of small calls that other transpilers produce. A larger one makes a big program slow to
/// start.
pub const PATH_BUDGET: u32 = 400;
/// The greatest weight of a block into which the linker inlines anything. A heavier block is in practice a
/// large piece of data, which runs once, so inlining would not pay.
pub const MAX_INLINING_WEIGHT: u32 = 960;
/// The greatest weight of a function that the linker inlines, unless the function is a virtual closure of the
/// path. With a lower limit, small loops allocate more. With a higher one, making the code takes more time
/// than the code saves in a run of one second.
pub const MAX_INLINED_WEIGHT: u32 = 25;
/// How much more weight a block that fusion adds may have than the program's heaviest block. The number of
/// registers is fixed before the run, and allows for this much extra weight.
pub const MAX_ADDED_WEIGHT: u32 = 240;
/// The weight that each `Case` takes from a path's budget. It pays for the registers that hold the object's
/// fields, and for the argument that an arm may add.
pub const CASE_COST: u32 = 4;
/// The weight that each `Frame` takes from a path's budget. It pays for the frame's words on the stack, and
/// for the register that receives the returned value.
pub const FRAME_COST: u32 = 8;
/// The weight that each inlined primitive takes from a path's budget. It pays for the integer registers that
/// the primitive's `Arithmetic` operations write.
pub const PRIMITIVE_COST: u32 = 6;
/// The number of integer registers that the machine has for each unit of weight in [`PATH_BUDGET`]. Each is
/// written only once on a path, so their number must grow with the budget.
pub const INTEGERS_PER_WEIGHT: u32 = 2;
/// The number of registers that the machine has beyond those for the heaviest block and for [`PATH_BUDGET`].
/// They hold the operands of a `Jump`, and the two objects of a back edge.
pub const SPARE_REGISTERS: u32 = 16;

/// The most nested blocks that `Needs` follows, from caller to callee, to find which argument a function
/// evaluates first. It bounds the depth of that recursion.
pub const MAX_NEED_DEPTH: u32 = 256;

/// The most fields that a constant may have and still be given its constructor's header. A constructor with
/// more fields is too heavy to inline, so no `Case` would have an arm for that header.
pub const MAX_FIELDS: usize = 8;

/// The number of objects that a new `Case` sends to its `otherwise` branch before the linker inspects the
/// next one, and perhaps adds an arm for it. The number doubles after each inspection, so cold code is left
/// alone, and arms go to the most common objects. With a higher number, arms are still being added after the
/// code has been translated to native code.
pub const PATIENCE: u32 = 4;
/// The number of objects that the linker inspects for a `Case` that still has no arm, before it stops trying
/// to add one. Such a `Case` probably meets only objects that cannot be inlined.
pub const MAX_FRUITLESS_TRIES: u32 = 5;
/// The most objects that the linker inspects for any one `Case`, to add arms for them. `Case::patience`
/// doubles with each inspection, and this limit keeps it within 32 bits.
pub const MAX_TRIES: u32 = 20;

/// The most words of closures that one bundle may stand for, where a closure counts as its captures plus 2.
/// The path that runs a bundle must have room to make them, so its budget is less by twice this number.
pub const MAX_BUNDLE_WORDS: u32 = 40;
/// The most generations of bundles. The code of one kind of bundle may allocate a new kind, which is one
/// generation later. Without a limit, the linker could go on making new kinds for ever.
pub const MAX_GENERATIONS: u32 = 2;

/// The most bytes that the linker keeps for specialising: for stubs, their saved paths, bundles, and the
/// blocks that fusion adds. Past this limit, new code is linked without inlining.
pub const MAX_SPECIALISED_BYTES: usize = 16 << 20;
/// The linker stops specialising when the memory that it keeps for that purpose reaches the run's memory
/// limit divided by this number, even if that is less than [`MAX_SPECIALISED_BYTES`].
pub const SPECIALISED_SHARE: usize = 4;
/// The bytes that are charged in advance for each unit of weight that is about to be linked. They cover the
/// emitted code, and the path's lists, which double in size as they grow.
pub const BYTES_PER_WEIGHT: usize = 48;
/// The size in bytes of the largest arena that the linker keeps for the next path. A larger arena is freed,
/// so that one very heavy block does not hold memory for the rest of the run.
pub const ARENA_BYTES: usize = 1 << 16;
