//! Stops a run that provably loops for ever without printing.
//!
//! When a run has printed nothing for `SILENT_STEPS` steps, the watchdog asks the prover, once, whether the
//! program loops. If the prover finds a proof, the run ends with an error. Otherwise the run goes on.
//!
//! Only a program that prints one normal form, or compares two, is watched. Stream functions are not.

use super::RunOptions;
use crate::bytecode::Program;
use crate::error::{Error, ErrorKind, Result};
use crate::language::Statement;
use crate::prover;

/// How many steps a run must take without printing before the prover is tried. They take a good part of a
/// second, so the few milliseconds that the prover needs are not noticed.
const SILENT_STEPS: u64 = 1 << 26;
/// The prover's budget of steps for showing that the program loops.
const PROOF_STEPS: u64 = 20_000;

pub struct Watchdog<'a> {
    /// The program to prove things about. It is `None` if the run is not watched, or once the single attempt
    /// at a proof has been made.
    program: Option<&'a Program>,
    silent_since: u64,
}

impl<'a> Watchdog<'a> {
    /// If `options` sets a limit on steps, time or memory, the watchdog does nothing, and the run is left to
    /// hit that limit.
    pub fn new(program: &'a Program, options: &RunOptions) -> Self {
        let has_limit = options.max_steps.is_some()
            || options.timeout.is_some()
            || options.max_memory.is_some();
        let is_watched = matches!(
            program.statements(),
            [Statement::Normalise(_) | Statement::Compare(..)]
        ) && options.stream_unit(program.language()).is_none()
            && !has_limit;
        Self {
            program: is_watched.then_some(program),
            silent_since: 0,
        }
    }

    pub fn check(&mut self, steps: u64, has_printed: bool) -> Result<()> {
        if has_printed {
            self.silent_since = steps;
        }
        if let Some(program) = self
            .program
            .take_if(|_| steps - self.silent_since >= SILENT_STEPS)
            && (program.statements().iter().flat_map(Statement::terms))
                .any(|root| prover::spins(program, *root, PROOF_STEPS))
        {
            return Err(Error::new(
                ErrorKind::Loop,
                "the program loops: its reduction provably never ends, so there is no normal form",
            ));
        }
        Ok(())
    }
}
