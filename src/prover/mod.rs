//! Reasoning about a program without running it on the machine: proofs that it has no normal form, and the
//! size of its normal form by arithmetic. `docs/proofs.md` works through each technique, and says why it is
//! sound.
//!
//! - [`rules`] turns the program into combinators, by lambda lifting.
//! - [`repeats`] is cycle detection: it reduces the program, and watches for a term that needs its own value.
//! - [`table`] is an abstract interpretation. It evaluates [`patterns`], each of which stands for many terms,
//!   so it also handles a program that never repeats exactly. A [`precision`] holds its settings, which may
//!   include one of the [`lemmas`].
//! - [`explain`] prints a finished table as a proof.
//! - The [`calculator`] finds the size of a normal form that is too large to build, such as that of `9 9 9`.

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

/// Whether it can be proved that normalising the block `root` reaches a point after which no variable is ever
/// printed, as with `(\x.x x) (\x.x x)`. An endless result such as `f (f (f …))` does not count, because it
/// keeps printing. Each attempt at a proof gets `steps` steps.
pub fn spins(program: &Program, root: BlockId, steps: u64) -> bool {
    let Some(system) = System::of_program(program, root) else {
        return false;
    };
    let mut table = ProofTable::default();
    Prover::default().spins(&system, steps)
        || precisions(&system)
            .take(tuning::SPIN_PRECISIONS)
            .any(|precision| table.proves_unsolvable(&system, precision, steps))
}
