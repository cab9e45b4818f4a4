//! The machine: spineless, tagless, call-by-need graph reduction.
//!
//! Each folder uses only those above it in this list.
//!
//! - [`memory`]: the heap, the stack, the collector, and the account of bytes.
//! - [`code`]: the linker, which turns verified blocks into operations.
//! - [`fusion`]: replacing closures that do the same work at every call.
//! - [`execute`]: the interpreter, the native tier, and the account of work.
//! - [`inspect`]: what the rest of the crate sees, which is a stack of values to force and take apart.

mod code;
mod execute;
mod fusion;
mod inspect;
mod memory;
#[cfg(test)]
mod testing;

pub use execute::{
    Costs, Engine, HAS_CLOCK, Host, Isolated, Limits, Machine, Payer, Settings, Stats, Unit,
};
pub use fusion::{FusionPolicy, Wish};
pub use inspect::{Fingerprint, Identities, Location, ValueHead, variables};
pub use memory::{Account, Charge, List, Table};
