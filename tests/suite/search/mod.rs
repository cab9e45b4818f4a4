//! The searches and the prover.

mod proofs;
mod sweeps;
