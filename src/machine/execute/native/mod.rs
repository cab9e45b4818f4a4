//! The native tier, which turns hot linked code into machine code.
//!
//! The two engines share all their state, and control passes between them at
//! [gates](crate::machine::memory::descriptor::Gate). The interpreter counts how often it comes through each. Once it has
//! spent about as long as translating would take, everything hot is translated afresh,
//! and the earlier machine code is dropped. So cold code costs nothing, and translation takes a
//! bounded share of the time.
//!
//! [`tier`] decides that. A [`translator`] writes [`gates`], which lead into [`paths`], whose cells are
//! kept in [`registers`]. It asks a [`backend`] for the instructions, which end up in [`pages`]
//! and are run through [`entry`].

#[cfg(target_arch = "aarch64")]
mod aarch64;
mod backend;
#[cfg(test)]
mod conformance;
mod entry;
mod gates;
mod integers;
mod pages;
mod paths;
mod registers;
#[cfg(test)]
mod tests;
mod tier;
mod translator;
mod tuning;
#[cfg(target_arch = "x86_64")]
mod x86_64;

#[cfg(target_arch = "aarch64")]
use aarch64::AArch64 as Processor;
pub use tier::Tier;
#[cfg(target_arch = "x86_64")]
use x86_64::X86_64 as Processor;
