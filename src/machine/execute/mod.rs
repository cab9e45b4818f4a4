//! Running code.
//!
//! The [`machine`] holds every part, and renews the [`fuel`], the nursery and the stack when they run
//! out. [`engines`] carries out one evaluation, in which [`interpret`] runs operations and [`native`]
//! runs the hot ones as machine code. [`integers`] computes the primitives that neither can.

mod clock;
mod engines;
mod fuel;
mod host;
mod integers;
mod interpret;
mod machine;
#[cfg_attr(
    not(all(
        feature = "native",
        any(target_arch = "x86_64", target_arch = "aarch64")
    )),
    path = "no_native.rs"
)]
mod native;
mod profiler;
mod settings;
#[cfg(test)]
mod tests;

pub use clock::HAS_CLOCK;
pub use host::{Host, Isolated, Stats};
pub use machine::Machine;
pub use profiler::{Costs, Payer};
pub use settings::{Engine, Limits, Settings, Unit};
