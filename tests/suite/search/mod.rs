//! The searches and the prover.

mod examples;
mod proofs;
mod sweeps;
