//! The compiler's pipeline: optimises each term of a parsed source, lambda-lifts it into blocks, and verifies
//! the resulting bytecode.

use std::collections::VecDeque;

use crate::budget::{self, OverLimit};
use crate::bytecode::{BlockId, Program, UnverifiedProgram};
use crate::error::Result;
use crate::ir::Graph;
use crate::language::Statement;
use crate::lift::{ArgumentPassing, Lifter};
use crate::optimise::{optimise, optimise_flock};
use crate::switches::{Switch, Switches};
use crate::syntax::Source;
use crate::term::with_numerals_in_digits;

/// How much the compiler optimises. A program gives the same results at every level.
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
    compile_with(source, level, Switches::default())
}

/// Like [`compile`], but with `switches` that turn single optimisations off. This is for the compiler's own
/// tests and benchmarks, and is not a stable part of the API.
#[doc(hidden)]
pub fn compile_with(source: &Source, level: OptLevel, switches: Switches) -> Result<Program> {
    let mut graphs = VecDeque::new();
    if !source.flock.is_empty() {
        graphs.push_back(match level {
            OptLevel::O0 => Graph::from_tokens(&source.flock_tokens()),
            OptLevel::O1 if switches.has(Switch::Unabstract) => {
                optimise_flock(&source.flock, switches)?
            }
            OptLevel::O1 => optimise(&source.flock_tokens(), switches)?,
        });
    }
    for statement in &source.statements {
        for term in statement.terms() {
            let tokens = with_numerals_in_digits(&term.tokens);
            // Optimising could change how often an effect such as printing happens, so a statement with
            // effects is compiled as written at every level.
            graphs.push_back(match level {
                OptLevel::O1 if !statement.has_effects() => optimise(&tokens, switches)?,
                _ => Graph::from_tokens(&tokens),
            });
        }
    }
    let mut lifter = Lifter::default();
    if graphs.iter().any(|graph| graph.has_primitives) {
        lifter.write_library()?;
    }
    let mut lift_next = |texts: &[String], strategy: ArgumentPassing| {
        lifter.lift(
            graphs.pop_front().expect("each term has a graph"),
            texts,
            strategy,
        )
    };
    let mut statements = Vec::new();
    if !source.flock.is_empty() {
        statements.push(Statement::Normalise(lift_next(
            &[],
            ArgumentPassing::Shared,
        )?));
    }
    for statement in &source.statements {
        statements.push(statement.try_map(|term| match statement.has_effects() {
            true => lift_next(&term.texts, ArgumentPassing::AsWritten(&term.initials())),
            false => lift_next(&term.texts, ArgumentPassing::Shared),
        })?);
    }
    assemble(lifter, statements, source)
}

pub(crate) fn assemble(
    lifter: Lifter,
    statements: Vec<Statement<BlockId>>,
    source: &Source,
) -> Result<Program> {
    let (code, texts) = lifter.finish();
    let embedded_input = source.embedded_input.clone();
    let mut program = UnverifiedProgram {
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

/// Compiles at the default level. Fails before it starts if the memory that compiling needs, estimated from
/// the number of tokens, is more than `max_memory` bytes.
pub(crate) fn compile_within(source: &Source, max_memory: Option<u64>) -> Result<Program> {
    const BYTES_PER_TOKEN: u64 = 100;
    let (needed, limit) = (
        BYTES_PER_TOKEN * source.token_count() as u64,
        max_memory.unwrap_or(u64::MAX),
    );
    if needed > limit.max(budget::LEAST_BYTES) {
        return Err(OverLimit(limit).into());
    }
    budget::check_room_for(needed)?;
    compile(source, OptLevel::default())
}
