//! The machine's memory: the heap, the stack, the garbage collector, and the [`account`] that counts every
//! byte of a run.
//!
//! [`layout`] and [`descriptor`] define what objects and frames look like. The [`heap`] holds the objects.
//! The [`collector`] keeps every object that can be reached from a root. The roots include the [`stack`], the
//! [`handles`] that read-back holds, and the objects that read-back has [`numbered`].

mod account;
mod charged;
mod collector;
mod copier;
pub mod descriptor;
mod digits;
mod handles;
mod heap;
pub mod layout;
mod numbered;
mod remembered;
#[cfg_attr(target_family = "wasm", path = "portable_space.rs")]
#[cfg_attr(windows, path = "windows_space.rs")]
mod space;
mod stack;
#[cfg(test)]
mod tests;
mod tuning;

pub use account::{Account, Charge};
pub use charged::{List, Table};
pub use collector::{Collector, Roots};
pub use handles::Handles;
pub use heap::{Heap, RawHeap};
pub use numbered::Numbered;
pub use remembered::Remembered;
pub use stack::Stack;
pub use tuning::PIECE_WORDS;
