//! The integration tests, as one program so that they link once.

mod bytecode;
mod cases;
mod commands;
mod definitions;
mod encodings;
mod equal;
mod explore;
mod formats;
mod fusion;
mod golf;
mod harmless;
mod imports;
mod lazybird;
mod literals;
mod mistakes;
mod modules;
mod notations;
mod oiseau;
mod once;
mod oracle;
mod passes;
mod profile;
mod proofs;
mod random;
mod reading;
mod reducer;
mod repl_files;
mod samples;
mod scale;
mod search;
mod standard;
mod strategies;
mod streams;
mod support;
mod systems;
mod towers;
mod transpile;

#[cfg(unix)]
mod docs;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod engines;
#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod pages;
#[cfg(unix)]
mod primitives;
mod process;
#[cfg(unix)]
mod terminal;
