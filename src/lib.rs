//! A compiler and graph-reduction machine for pure lambda calculus.
//!
//! [`parse()`] reads any of the [`Language`]s, [`compile()`] turns that into a [`Program`] of verified
//! bytecode, and [`run()`] prints its full normal form. A program can be saved as a `.birbo` file and
//! loaded again.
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

mod bytecode;
mod compile;
mod error;
mod explore;
mod files;
mod ir;
mod language;
mod lift;
mod limits;
mod machine;
mod optimise;
mod print;
mod prover;
mod readback;
mod run;
mod search;
mod syntax;
mod term;
mod transpile;

// Public only so that the three commands can share it. It is not part of the library's promise.
#[doc(hidden)]
pub mod cli;

pub use bytecode::Program;
pub use compile::{OptLevel, compile};
pub use error::{Error, ErrorKind, Result};
pub use language::Language;
pub use machine::{Engine, Stats};
pub use print::Reading;
pub use run::{Format, IoMode, Outcome, RunOptions, run};
pub use syntax::{Source, parse};
