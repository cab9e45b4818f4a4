//! A compiler and graph-reduction machine for pure lambda calculus.
//!
//! A [`Term`] can be built or parsed, reduced under limits, measured, compared, and printed.
//!
//! ```
//! use birb::{Notation, RunOptions, Term};
//!
//! let mut options = RunOptions::default();
//! options.max_steps = Some(1_000_000);
//!
//! let times: Term = r"\m n f.m (n f)".parse()?;
//! let product = times.apply(Term::numeral(2)).apply(Term::numeral(3));
//! let six = product.normalise(&options)?;
//! assert_eq!(six.as_numeral(), Some(6));
//! assert_eq!(six.to_text(Notation::DeBruijn)?, "[[(1 (1 (1 (1 (1 (1 0))))))]]");
//!
//! // This normal form would fill terabytes, and is never built.
//! let tower: Term = "3 3 3".parse()?;
//! assert_eq!(tower.measure(&options)?.to_u64(), Some(38_127_987_424_941));
//! assert!(tower.compare(&six, &options)?.is_some());
//!
//! let mistake = "(a b".parse::<Term>().unwrap_err();
//! assert_eq!(mistake.position().map(|at| (at.line, at.column)), Some((1, 1)));
//! # Ok::<(), birb::Error>(())
//! ```
//!
//! Whole programs, also those with input and output, go from text to text. [`parse()`] reads any of the
//! [`Language`]s, [`compile()`] turns that into a [`Program`] of verified bytecode, and [`run()`] prints its
//! result as it is found. A program can be saved as a `.birbo` file and loaded again.
//!
//! ```
//! use birb::{Format, Language, OptLevel, Program, RunOptions};
//!
//! // The parrot raises a numeral to its own power, and 🦢🐧🐦 is two.
//! let source = birb::parse("🦜🦢🐧🐦".as_bytes(), Language::Birb)?;
//! let file = birb::compile(&source, OptLevel::O1)?.to_bytes();
//!
//! let mut options = RunOptions::default();
//! options.format = Some(Format::Value);
//! options.max_steps = Some(1_000_000);
//! let mut output = Vec::new();
//! birb::run(&Program::from_bytes(&file)?, &options, std::io::empty(), &mut output)?;
//! assert_eq!(output, b"4\n");
//! # Ok::<(), birb::Error>(())
//! ```
//!
//! Two features are on by default: `cli`, for the commands and their dependencies, and `native`, which
//! turns hot code into machine code. Without both, the crate also builds as WebAssembly.

// Without the feature `cli`, the code that only the commands use is unused. The build with all features still
// warns of code that nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod apply;
mod budget;
mod bytecode;
mod check;
mod compile;
mod decompile;
mod error;
mod explore;
mod files;
#[cfg(feature = "cli")]
mod golf;
mod ir;
mod language;
mod lift;
mod limits;
mod machine;
mod message;
mod notation;
mod optimise;
mod primitives;
mod print;
#[cfg(feature = "cli")]
mod profile;
mod prover;
mod readback;
mod run;
#[cfg(feature = "cli")]
mod search;
mod switches;
mod syntax;
mod term;
mod transpile;

// Public only so that the three binaries can call it. It is not part of the stable API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

// Makes the examples in `docs/library.md` run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct ManualPage;

pub use bytecode::Program;
pub use check::find_mistakes;
pub use compile::{OptLevel, compile, compile_with};
pub use error::{Error, ErrorKind, Result};
pub use explore::{Diagram, Redex, Step, Strategy, Trace};
pub use language::Language;
pub use machine::{Engine, Stats};
pub use message::{Position, Remark};
pub use notation::Notation;
pub use print::Reading;
pub use run::terms::{Difference, Size};
pub use run::{Format, IoMode, Outcome, RunOptions, run};
pub use switches::{Switch, Switches};
pub use syntax::{Source, parse, parse_in};
pub use term::{Bird, Node, Term};
pub use transpile::Route;
