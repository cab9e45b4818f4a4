//! Proofs that a program has no normal form. `docs/proofs.md` states the rules and why they hold.
//!
//! A program becomes combinators with [`rules`]. [`repeats`] reduces it, and watches for a term that
//! needs itself. [`closure`] does the same over [`patterns`], which stand for many terms at once, and
//! [`explain`] writes its table out.

mod closure;
mod explain;
mod patterns;
mod repeats;
mod rules;

pub use closure::{Closure, precisions};
pub use explain::explain;
pub use repeats::{Endless, Prover};
pub use rules::{MAX_TOKENS, System};

use crate::bytecode::{BlockId, Program};

const SPIN_PRECISIONS: usize = 4;

/// Whether evaluating the block provably gets to a point from which it prints no variable, ever.
pub fn spins(program: &Program, root: BlockId, steps: u64) -> bool {
    let Some(system) = System::of_program(program, root) else {
        return false;
    };
    let mut closure = Closure::default();
    Prover::default().spins(&system, steps)
        || precisions()
            .take(SPIN_PRECISIONS)
            .any(|precision| closure.proves_unsolvable(&system, precision, steps))
}
