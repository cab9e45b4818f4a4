//! What the machine runs.
//!
//! The [`link`]er turns verified [`blocks`] into [`ops`], which are appended to the [`linked`] code
//! and which [`dump`] lists. [`globals`] are the objects that exist before the run, and [`data`] says
//! which blocks can share a layout. [`integers`] adds the objects of a program that has primitives.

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
