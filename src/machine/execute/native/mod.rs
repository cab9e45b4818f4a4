//! The native tier: a just-in-time compiler that translates hot linked code into machine code.
//!
//! The interpreter and native code share all their state, and control passes between them at
//! [gates](crate::machine::memory::descriptor::Gate). The interpreter counts how often it passes each gate.
//! Once interpreting has taken about as long as a translation would, all hot code is translated anew, and the
//! earlier machine code is dropped. So cold code costs nothing, and translation takes a bounded share of the
//! time. A gate is *open* if it has machine code, and *closed* if it leads back to the interpreter.
//!
//! | module | its job |
//! | --- | --- |
//! | [`tier`] | decides when to translate |
//! | [`translator`] | holds the state of one translation |
//! | [`gates`] | writes the code that starts at each kind of gate |
//! | [`paths`], [`integers`] | write the code for the operations that follow a gate |
//! | [`registers`] | allocates processor registers to cells |
//! | [`backend`] | is the interface to the instruction set of a processor |
//! | [`pages`] | holds the finished code in executable memory |
//! | [`entry`] | calls the finished code |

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
