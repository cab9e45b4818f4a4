//! The decompiler's thresholds. They change how a text reads, but never its result. A *node* is a lambda, an
//! application or a variable, and a *step* is a step of the optimiser's evaluator or of the pattern matcher.

/// The steps that every evaluation may take, however many were taken before it. Reading one byte takes about
/// 300.
pub const BASIC_STEPS: usize = 2_000;
/// The further steps that all evaluations of one program share, for each node of the program. One evaluation
/// may take half of what is left. A long string or numeral needs them.
pub const SHARED_STEPS_PER_NODE: usize = 200;
/// The further steps that all evaluations of even the smallest program share. The largest function of the
/// standard library takes about 30,000.
pub const LEAST_SHARED_STEPS: usize = 2_000_000;
/// The most steps for matching one term against the body of one function of the library.
pub const MATCHING_STEPS: usize = 2_000;
/// The least length of a function's body, counted in the lambdas and calls of its normal form, at which an
/// inlined copy is written as a call again, if the body has no recursion. Shorter bodies, such as `a b false`
/// for `and a b`, also occur where nobody meant the function.
pub const DISTINCTIVE_BODY: usize = 7;
/// The most arguments that are passed over to find the function that a call calls.
pub const LONGEST_CALL: usize = 16;

/// The largest numeral that is written as a literal. A literal counts towards the limit on a term's size as
/// if it were written out, so larger numerals stay products and powers.
pub const MAX_NUMERAL: u32 = 2_000_000;
/// How many bytes must follow each other in a list with an unknown tail to be written as `append "abc" tail`.
pub const MIN_APPENDED_BYTES: usize = 3;

/// The size in nodes from which a closed function gets a definition of its own, although it is used only
/// once.
pub const LARGE_FUNCTION_NODES: usize = 40;
/// The size in nodes from which a closed function that occurs twice is defined once.
pub const REPEATED_FUNCTION_NODES: usize = 10;
/// The size in nodes from which a lambda that is the last argument of a call is written without brackets, and
/// its body is not indented. A long row of continuations then reads from top to bottom.
pub const HANGING_LAMBDA_NODES: usize = 20;

/// The width of a line, in columns.
pub const WIDTH: usize = 100;
/// The deepest indentation, in columns. Terms that are nested more deeply are not indented any further.
pub const MAX_INDENT: usize = 40;
/// The most columns of one string literal, which fits after the deepest indentation. A longer text is cut
/// into several.
pub const STRING_COLUMNS: usize = WIDTH - MAX_INDENT - 4;
