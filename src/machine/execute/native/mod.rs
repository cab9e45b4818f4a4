//! The native tier, which turns hot linked code into machine code.
//!
//! The two engines share all their state, and control passes between them at
//! [gates](crate::machine::memory::descriptor::Gate). The interpreter counts how often it comes through each. Once it has
//! spent about as long as translating would take, everything hot is translated afresh,
//! and the earlier machine code is dropped. So cold code costs nothing, and translation takes a
//! bounded share of the time.
//!
//! [`tier`] decides that. A [`translator`] writes [`gates`], which lead into [`paths`], whose cells are
//! kept in [`registers`]. It asks a [`backend`] for the instructions, which end up [`executable`].

mod backend;
mod executable;
mod gates;
mod paths;
mod registers;
#[cfg(test)]
mod tests;
mod tier;
mod translator;
mod tuning;
mod x86_64;

pub use tier::Tier;
