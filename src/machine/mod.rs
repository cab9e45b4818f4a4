//! The machine: call-by-need graph reduction, in the style of the spineless tagless G-machine. To evaluate an
//! object, the machine jumps to the object's code, with the arguments on a stack.
//!
//! Each folder imports only from the folders above it in this list.
//!
//! - [`memory`]: the heap, the stack, the collector, and the account of bytes.
//! - [`code`]: the linker, which turns verified blocks into operations.
//! - [`fusion`]: replacing a closure, while the program runs, by a simpler one with the same meaning.
//! - [`execute`]: the interpreter, the translator to native code, and the counting of steps.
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
pub use inspect::{Fingerprint, Identities, Location, StructureComparer, ValueHead, variables};
pub use memory::{Account, Charge, List, Table};
