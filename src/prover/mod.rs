//! Reasoning about a program without running it: proofs that it has no normal form, and sizes by
//! arithmetic. `docs/proofs.md` states the rules and why they hold.
//!
//! A program becomes combinators with [`rules`]. [`repeats`] reduces it, and watches for a term that
//! needs itself. [`table`] does the same over [`patterns`], which stand for many terms at once, with
//! some [`precision`] and perhaps one of the [`lemmas`]. [`explain`] writes its table out. The
//! [`calculator`] measures normal forms that are towers of towers.

mod calculator;
mod explain;
mod lemmas;
mod patterns;
mod precision;
mod repeats;
mod rules;
mod table;
mod tuning;

pub use calculator::Calculator;
pub use explain::explain;
pub use repeats::{Endless, Prover};
pub use rules::System;
pub use table::{ProofTable, precisions};
pub use tuning::{BYTES_PER_STEP, MAX_TABLE_STEPS, MAX_TOKENS, STEPS_PER_PRECISION};

use crate::bytecode::{BlockId, Program};

/// Whether evaluating the block provably gets to a point from which it prints no variable, ever.
pub fn spins(program: &Program, root: BlockId, steps: u64) -> bool {
    let Some(system) = System::of_program(program, root) else {
        return false;
    };
    let mut closure = ProofTable::default();
    Prover::default().spins(&system, steps)
        || precisions(&system)
            .take(tuning::SPIN_PRECISIONS)
            .any(|precision| closure.proves_unsolvable(&system, precision, steps))
}
