//! `birb run --profile`.

use super::args::{Input, ProfileRows, RunArgs};
use super::waiting::InterruptibleInput;
use super::{execute, signals};
use crate::OptLevel;
use crate::error::Result;
use crate::profile::{compile_to_profile, tables};

/// Runs the program, prints its profile, and returns the exit status.
pub fn run(input: &Input, level: OptLevel, args: &RunArgs, rows: ProfileRows) -> Result<u8> {
    let (program, accounts, of_block) =
        compile_to_profile(input.parse_to_profile()?, level, args.switches.get())?;
    // The profile must be printed even after Ctrl-C or a limit, so those must not end the process. The run
    // still stops, because it checks the budget itself, even while it waits for input or output.
    signals::outlive_all();
    let written = |costs: &_| tables(costs, &accounts, rows == ProfileRows::All);
    execute::run_with(
        &program,
        args,
        Some((&written, of_block)),
        &mut InterruptibleInput::default(),
    )
}
