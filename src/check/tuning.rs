//! The checker's thresholds. Beyond each of them the checker knows less, and so finds fewer mistakes.

/// How many flows may be followed for each node of a definition. This keeps the time linear in the text. Nearly
/// every definition needs under 40, unless its flows never end.
pub const WORK_PER_NODE: usize = 60;
/// How many flows may be followed for a definition besides, since even a short one may call long ones.
pub const SPARE_WORK: usize = 5000;
/// How deeply expressions may be nested. This bounds the recursion in `infer`, so that it fits any stack.
pub const MAX_DEPTH: u32 = 160;
/// How many nodes a definition's scheme may have. Every use of the definition copies all of them.
pub const SCHEME_NODES: usize = 300;
/// How many values, and how many uses, one variable of a scheme may have.
pub const SCHEME_BOUNDS: usize = 12;
/// How many variables are searched for the uses of one variable.
pub const SEARCHED_VARIABLES: usize = 200;
/// How many times a recursive `let` is followed into itself. The second time checks its recursive calls.
pub const UNROLLINGS: u8 = 2;
/// How many levels into an argument a mistake can be blamed on that argument: a list's item is 1 level in.
pub const MAX_PATH_LEVELS: u32 = 3;
/// How many steps of one clash's trail are searched for a place to blame.
pub const SEARCHED_TRAIL: usize = 600;
/// How many clashes are kept, and how many findings are reported. One mistake can cause many clashes.
pub const MAX_CLASHES: usize = 2000;
pub const MAX_FINDINGS: usize = 20;
/// How many constructors and arrows a displayed type may have, since a type may be endless.
pub const DISPLAYED_NODES: usize = 60;
/// How many flows the solver keeps room for from one definition to the next. This affects only speed.
pub const USUAL_FLOWS: usize = 2000;
/// How many flows all trials of swapped arguments may follow together. That takes about 20 ms, and gives a
/// program of 50 lines about 25 trials.
pub const TRIAL_WORK: usize = 100_000;
