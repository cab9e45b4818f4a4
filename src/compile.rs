//! From parsed source to verified bytecode.

use crate::bytecode::{Parts, Program};
use crate::error::Result;
use crate::ir::Graph;
use crate::lift::{Lifter, Strategy};
use crate::optimise::optimise;
use crate::syntax::Source;
use crate::term::with_numerals_in_digits;

/// How hard the compiler works. Results are the same at every level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum OptLevel {
    /// Compile the term as it is written
    #[value(name = "0")]
    O0,
    /// Simplify the term first
    #[default]
    #[value(name = "1")]
    O1,
}

/// Compiles a parsed program. The same source and level always give the same bytecode.
pub fn compile(source: &Source, level: OptLevel) -> Result<Program> {
    let mut lifter = Lifter::default();
    let mut statements = Vec::new();
    for statement in &source.statements {
        statements.push(statement.try_map(|term| {
            let tokens = with_numerals_in_digits(&term.tokens);
            let as_written = || Graph::from_tokens(&tokens);
            let (graph, strategy) = match level {
                // Effects are defined on the term as written, so no level may touch it.
                _ if statement.has_effects() => (as_written(), Strategy::AsWritten(&term.binders)),
                OptLevel::O0 => (as_written(), Strategy::Shared),
                OptLevel::O1 => (optimise(&tokens), Strategy::Shared),
            };
            lifter.lift(graph, &term.texts, strategy)
        })?);
    }
    let (code, texts) = lifter.finish();
    let embedded_input = source.embedded_input.clone();
    Parts {
        language: source.language,
        texts,
        statements,
        embedded_input,
        code,
    }
    .verify()
}
