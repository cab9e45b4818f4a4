//! From parsed source to verified bytecode.

use crate::bytecode::{Parts, Program};
use crate::error::{ByteCount, Error, Result};
use crate::ir::Graph;
use crate::lift::{Lifter, Strategy};
use crate::limits;
use crate::message::{Message, Setting};
use crate::optimise::optimise;
use crate::syntax::Source;
use crate::term::with_numerals_in_digits;

/// How hard the compiler works. Results are the same at every level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum OptLevel {
    /// Compile the term as it is written
    #[cfg_attr(feature = "cli", value(name = "0"))]
    O0,
    /// Simplify the term first
    #[default]
    #[cfg_attr(feature = "cli", value(name = "1"))]
    O1,
}

/// Compiles a parsed program. The same source and level always give the same bytecode.
pub fn compile(source: &Source, level: OptLevel) -> Result<Program> {
    let mut lifter = Lifter::default();
    let mut statements = Vec::new();
    for statement in &source.statements {
        statements.push(statement.try_map(|term| {
            let tokens = with_numerals_in_digits(&term.tokens);
            let names = term.initials();
            let as_written = || Graph::from_tokens(&tokens);
            let (graph, strategy) = match level {
                // Effects are defined on the term as written, so no level may touch it.
                _ if statement.has_effects() => (as_written(), Strategy::AsWritten(&names)),
                OptLevel::O0 => (as_written(), Strategy::Shared),
                OptLevel::O1 => (optimise(&tokens), Strategy::Shared),
            };
            lifter.lift(graph, &term.texts, strategy)
        })?);
    }
    let (code, texts) = lifter.finish();
    let embedded_input = source.embedded_input.clone();
    let mut program = Parts {
        language: source.language,
        texts,
        statements,
        embedded_input,
        code,
    }
    .verify()?;
    program.free_places.clone_from(&source.free_places);
    Ok(program)
}

/// Compiles at the default level, unless that is estimated to take more than `max_memory`.
pub(crate) fn compile_within(source: &Source, max_memory: Option<u64>) -> Result<Program> {
    const BYTES_PER_TOKEN: u64 = 100;
    let limit = max_memory.unwrap_or(u64::MAX).max(limits::COMPILER_BYTES);
    if BYTES_PER_TOKEN * source.token_count() as u64 > limit {
        let text = format!(
            "out of memory: compiling needs more than the memory limit of {}",
            ByteCount(limit)
        );
        return Err(Error::limit(Message::about(text, Setting::MaxMemory)));
    }
    compile(source, OptLevel::default())
}
