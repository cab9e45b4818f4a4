//! The decompiler: writes a pure term, such as a flock, as lambda text that a person can read. The text has
//! the same β-normal form as the term.
//!
//! ```text
//! 🐦🐦🐧🕊🐧🕊🐦…      becomes      import std
//!                                  main a = show-int (int-sum (map read-int (words a)))
//! ```
//!
//! It works in four steps:
//!
//! 1. The [optimiser](crate::optimise) turns birds into lambdas, makes recursion explicit, and finds the
//!    primitives.
//! 2. [`naming`] replaces parts of the term by [atoms]: the names of the standard library, and literals. It
//!    finds whole functions by their [normal forms](forms), inlined calls by [pattern matching](calls), and
//!    [literals] by evaluation.
//! 3. [`tidy`] removes the traces of bracket abstraction, and [`definitions`] moves the shared, recursive and large functions to the top level.
//! 4. [`write`] chooses names and syntax, and [`layout`] breaks the lines.
//!
//! Every evaluation has a limit on its steps, and none unfolds a recursion. So a program without a normal form
//! is decompiled like any other.

mod analysis;
mod atoms;
mod calls;
mod definitions;
mod forms;
mod iteration;
mod layout;
mod library;
mod literals;
mod naming;
mod strings;
mod tidy;
mod tuning;
mod write;

use crate::error::Result;
use crate::term::Term;
use analysis::Analysis;
use atoms::Atoms;
use library::StandardLibrary;

/// Returns lambda text with the same β-normal form as `term`.
pub fn decompile(term: Term) -> Result<String> {
    let free_variables = term.texts.to_vec();
    let mut atoms = Atoms::new(&free_variables)?;
    let library = StandardLibrary::load(&free_variables)?;
    let graph = naming::name_parts(Analysis::of(term)?, &library, &mut atoms)?;
    let graph = tidy::tidy(graph, &mut atoms)?;
    let program = definitions::extract(graph, &mut atoms)?;
    write::write(&program, &atoms, &free_variables)
}
