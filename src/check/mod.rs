//! The checker, which finds likely mistakes in lambda text without running it. It is a soft type system: it
//! infers subtyping constraints, in the style of MLsub, and refuses nothing.
//!
//! Each expression gives *values*, such as "an integer" or "a function", and each place that needs something
//! is a *use*, such as "a call" or "an operand of `int-add`". The checker follows every value to every use
//! that it can reach. A value that does not fit a use is a *clash*:
//!
//! ```text
//! total list = foldl int-add 0 list       the numeral 0 reaches an operand of `int-add`
//! ```
//!
//! Only the standard library, literals, tuple parameters and `case` make uses that can fail. Any function may
//! be called, so plain lambda calculus has no clashes, even with self-application.
//!
//! The analysis merges some values that never meet in a run, such as the items of `[+1, "a"]`. So a clash is
//! reported only if it passes an argument in the source whose values fit no use at all, and if its value has
//! not gone into one call of a function and come out of another.
//!
//! [`infer`] walks the program, and builds a [`flow`] graph for each definition, which [`solve`] completes.
//! A [`scheme`] summarises that graph for the definition's users, and the library's schemes come from its
//! [`signatures`]. [`trail`] records the way that each value has taken, [`suspects`] ranks the places to
//! blame, [`swaps`] tries arguments in the other order, [`calls`] compares the calls of each definition, and
//! [`findings`] puts the result into words. [`display`] writes a scheme as a type.

mod calls;
mod display;
mod findings;
mod flow;
mod infer;
mod program;
mod scheme;
mod signatures;
mod solve;
mod suspects;
mod swaps;
mod trail;
mod tuning;

use crate::error::Result;
use crate::language::Language;
use crate::message::{Message, Remark};
use crate::syntax::lambda::{Surroundings, parse_annotated};
use crate::syntax::{Text, decode};

pub struct Report {
    /// The parser's warnings.
    pub warnings: Vec<Message>,
    /// The likely mistakes, with the likeliest first.
    pub findings: Vec<Message>,
    /// Whether one of the `warnings` is about a name that is not defined.
    pub has_undefined_name: bool,
}

/// Checks `text`, its tests and the modules that it imports. `language` must be `Lambda` or `Textbook`.
pub fn check(text: &Text, language: Language, around: Surroundings) -> Result<Report> {
    let annotated = parse_annotated(text, language, around)?;
    let findings = findings::findings(&infer::Inference::of_whole(&annotated, None)?)?;
    Ok(Report {
        findings,
        warnings: annotated.warnings,
        has_undefined_name: annotated.has_undefined_name,
    })
}

/// Finds likely mistakes in lambda text without running it, as `birb check` does. The likeliest comes first.
///
/// The text can import only `std`. For a `language` other than `Lambda` and `Textbook`, the list is empty.
pub fn find_mistakes(bytes: &[u8], language: Language) -> Result<Vec<Remark>> {
    if !language.is_lambda_text() {
        return Ok(Vec::new());
    }
    let report = check(&decode(bytes), language, Surroundings::default())?;
    Ok(report.findings.iter().map(Message::to_remark).collect())
}

/// Returns the type of the final term of `text`, such as `List a -> Integer`.
pub fn type_of(text: &Text, language: Language, around: Surroundings) -> Result<String> {
    program::type_of(&parse_annotated(text, language, around)?)
}
