//! Runs linked code.
//!
//! - [`machine`] owns all parts of the machine. It renews the [`fuel`], empties the nursery and grows the
//!   stack when they run out.
//! - [`engines`] evaluates one object to weak head normal form, by switching between the two engines:
//!   [`interpret`] interprets operations, and [`native`] runs the hot ones as machine code.
//! - [`integers`] computes the primitives that neither engine can, such as the sum of two large numbers.
//! - [`profiler`] attributes steps and memory to the program's definitions.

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
