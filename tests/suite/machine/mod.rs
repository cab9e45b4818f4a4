//! Running programs: both engines, fusion, and the formats of a result.

mod cases;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod engines;
mod equal;
mod formats;
pub mod fusion;
#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod pages;
pub mod random;
mod streams;
mod towers;
