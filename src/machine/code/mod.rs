//! The code that the machine runs, and the linker that makes it from bytecode.
//!
//! - [`blocks`]: the blocks that can run, which are the program's and those that the machine adds.
//! - [`link`]: the linker, which turns blocks into operations.
//! - [`ops`]: the definition of each operation.
//! - [`linked`]: the array of words to which the linker appends operations.
//! - [`dump`](mod@dump): a listing of that array, for `--dump-code`.
//! - [`globals`]: the objects that exist before the run starts.
//! - [`data`]: recognising Scott-encoded data, so that constants can share their constructor's header.
//! - [`integers`]: the objects for integers, in a program that has primitives.

mod blocks;
mod data;
mod dump;
mod globals;
pub mod integers;
mod link;
mod linked;
pub mod ops;
mod tuning;

pub use dump::dump;
pub use globals::Globals;
pub use link::{Linker, Specialising};
pub use linked::Code;
pub use tuning::WORDS_PER_STEP;
