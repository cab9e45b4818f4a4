//! `birb run --profile`: which definitions a run's work goes to.
//!
//! The machine only counts how often each block runs. Everything else is arranged before the run. Each of the
//! user's definitions gets its own copy of the library functions that it uses, so that `append` can be charged to
//! the definition that called it. Each use of a function gets a small block of its own, whose runs are the calls.
//!
//! [`accounts`] numbers what is counted, and [`instrument`] compiles the program so. [`own_costs`] writes the table
//! of each definition's own work, and [`total_costs`] the table that includes what a definition calls.

mod accounts;
mod instrument;
mod own_costs;
mod total_costs;

use std::collections::BTreeMap;

pub use accounts::Accounts;
pub use instrument::compile_to_profile;

use crate::machine::{Costs, Payer};

/// Both tables. `costs` has the number of an account in each `Payer::Definition`.
pub fn tables(costs: &BTreeMap<Payer, Costs>, accounts: &Accounts, has_all_rows: bool) -> String {
    own_costs::table(costs, accounts, has_all_rows)
        + "\n"
        + &total_costs::table(costs, accounts, has_all_rows)
}
