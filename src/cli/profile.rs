//! `birb run --profile`.

use super::args::{Input, RunArgs};
use super::waiting::InterruptibleInput;
use super::{execute, signals};
use crate::OptLevel;
use crate::compile::compile_to_profile;
use crate::error::Result;

/// Runs the program, prints its profile, and returns the exit status.
pub fn run(input: &Input, level: OptLevel, args: &RunArgs) -> Result<u8> {
    let mut source = input.parse_to_profile()?;
    let sites = source.sites.take().expect("it was read for a profile");
    let (program, origins) = compile_to_profile(&source, &sites, level, args.switches.get())?;
    drop(source);
    // The profile must be printed even after Ctrl-C or a limit, so those must not end the process. The run
    // still stops, because it checks the budget itself, even while it waits for input or output.
    signals::outlive_all();
    let origins = Some((&sites.list[..], origins));
    execute::run_with(&program, args, origins, &mut InterruptibleInput::default())
}
