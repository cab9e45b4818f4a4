//! `birb run --profile`.

use super::args::{Input, RunArgs};
use super::waiting::Keyboard;
use super::{execute, signals};
use crate::OptLevel;
use crate::compile::compile_to_profile;
use crate::error::Result;

/// Returns the exit status.
pub fn run(input: &Input, level: OptLevel, args: &RunArgs) -> Result<u8> {
    let mut source = input.parse_to_profile()?;
    let sites = source.sites.take().expect("it was read for a profile");
    let (program, origins) = compile_to_profile(&source, &sites, level, args.switches.get())?;
    drop(source);
    // The run stops by itself, also while it waits for input or output, and must then get to print its profile.
    signals::outlive_all();
    let origins = Some((&sites.list[..], origins));
    execute::run_with(&program, args, origins, &mut Keyboard::default())
}
