//! `birb run --profile`.

use super::args::{Input, RunArgs};
use super::keyboard::Keyboard;
use super::{allocator, execute, signals};
use crate::OptLevel;
use crate::compile::compile_to_profile;
use crate::error::Result;

/// Returns the exit status.
pub fn run(input: &Input, level: OptLevel, args: &RunArgs) -> Result<u8> {
    signals::watch(args.limits.timeout);
    let (sites, (program, origins)) = allocator::within(args.limits.max_memory, || {
        let mut source = input.parse_to_profile()?;
        let sites = source.sites.take().expect("it was read for a profile");
        compile_to_profile(&source, &sites, level).map(|compiled| (sites, compiled))
    })?;
    // The run stops by itself, also while it waits for input, and must then get to print its profile.
    signals::lengthen_grace();
    let mut keyboard = Keyboard::new(args.limits.timeout);
    let status = execute::run_with(&program, args, Some((&sites.list, origins)), &mut keyboard);
    keyboard.outcome.and(status)
}
