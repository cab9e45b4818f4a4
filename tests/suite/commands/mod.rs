//! The three commands, as a user runs them.

mod arguments;
mod basics;
mod checking;
mod explore;
#[cfg(unix)]
pub mod process;
mod profile;
mod repl_files;
mod strategies;
mod systems;
#[cfg(unix)]
mod terminal;
mod testing;
