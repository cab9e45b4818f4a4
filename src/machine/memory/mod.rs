//! Where values live, and the [`account`] of every byte that a run holds.
//!
//! [`layout`] and [`descriptor`] say what objects and frames look like. The [`heap`] holds the
//! objects. The [`stack`], the [`handles`] values and the [`numbered`] ones are its roots, from which
//! the [`collector`] keeps what is live.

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
