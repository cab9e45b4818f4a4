//! Gives arguments to a program that has already been compiled, by adding blocks to its bytecode.
//!
//! ```text
//! program:  P          wrapper:  \p.p 3 true          result:  (\p.p 3 true) P
//! ```
//!
//! The program's own blocks keep their numbers and their code, so this also works for a `.birbo` file, whose
//! source is gone.

use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::ir::Graph;
use crate::language::Statement;
use crate::lift::{ArgumentPassing, Lifter};
use crate::term::{Term, with_numerals_in_digits};

/// Returns `\p.p a b …`, for the `arguments` `a b …`, which must have no unbound de Bruijn index.
pub fn caller_with(arguments: impl IntoIterator<Item = Term>) -> Term {
    Term::lambda(arguments.into_iter().fold(Term::variable(0), Term::apply))
}

pub fn not_a_term() -> Error {
    Error::usage(
        "only a program in a pure language takes arguments; Lazy Bird and Oiseau have their own input and output",
    )
}

/// Returns the program whose term is `wrapper` applied to the term of `program`.
pub fn wrapped(program: &Program, wrapper: &Term) -> Result<Program> {
    let (&[Statement::Normalise(inner)], true) =
        (program.statements(), program.language().is_pure())
    else {
        return Err(not_a_term());
    };
    let mut lifter = Lifter::after(program);
    let graph = Graph::from_tokens(&with_numerals_in_digits(&wrapper.tokens));
    let outer = lifter.lift(graph, &wrapper.texts, ArgumentPassing::Shared)?;
    let root = lifter.application(outer, inner);
    let (added_code, texts) = lifter.finish();
    let code = [program.code(), &added_code].concat();
    program.rebuilt(texts, vec![Statement::Normalise(root)], code)
}
