//! Ends a run that provably spins without printing.

use super::RunOptions;
use crate::bytecode::Program;
use crate::error::{Error, ErrorKind, Result};
use crate::language::Statement;
use crate::prover;

/// A run must have printed nothing for so many steps, which is a good part of a second. Then the
/// proof's few milliseconds are not noticed.
const SILENT_STEPS: u64 = 1 << 26;
const PROOF_STEPS: u64 = 20_000;

pub struct Watchdog<'a> {
    /// Until the one attempt at a proof has been made.
    program: Option<&'a Program>,
    silent_since: u64,
}

impl<'a> Watchdog<'a> {
    /// A run with a limit of its own is left to reach that.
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
