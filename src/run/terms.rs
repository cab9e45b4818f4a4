//! Reducing a [`Term`]: to another term, to a size, or side by side with a second.

use std::{fmt, io};

use super::statements::{StatementRunner, too_large_to_hold};
use super::{RunOptions, with_runner};
use crate::bytecode::{BlockId, Program};
use crate::compile::{OptLevel, compile, compile_within};
use crate::error::{Result, printable};
use crate::language::{Language, Statement};
use crate::limits;
use crate::machine::ValueHead;
use crate::print::name_at_depth;
use crate::readback::{self, Bits, TermHead};
use crate::syntax::Source;
use crate::term::Term;

/// The length of a normal form in binary lambda calculus. It is displayed as its digits, or as
/// `over 2^N` if those would be more than a million. N may be such a power again, as in `over 2^2^65535`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(Bits);

impl Size {
    /// Whether it is known exactly, and not just as a bound.
    pub fn is_exact(&self) -> bool {
        matches!(self.0, Bits::Exact(_))
    }

    /// The number of bits, if that fits.
    pub fn to_u64(&self) -> Option<u64> {
        match &self.0 {
            Bits::Exact(bits) => bits.try_into().ok(),
            Bits::Over { .. } => None,
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The first place where two normal forms differ, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The way there from the top, such as `body × 2, argument 1`.
    pub place: String,
    /// How the first term goes on there, such as `a with 1 argument`.
    pub first: String,
    /// How the second does.
    pub second: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            place,
            first,
            second,
        } = self;
        write!(
            formatter,
            "where: {place}\nfirst: {first}\nsecond: {second}"
        )
    }
}

/// These take their limits, engine and [`eta`](RunOptions::eta) from the options, and ignore those that
/// are about input and output.
impl Term {
    /// The full normal form, which is found whenever there is one and the limits allow.
    pub fn normalise(&self, options: &RunOptions) -> Result<Self> {
        self.normalise_up_to(limits::TERM_NODES, options)?
            .ok_or_else(too_large_to_hold)
    }

    /// The same, or `None` as soon as the result turns out to have over `max_nodes` nodes.
    pub fn normalise_up_to(&self, max_nodes: usize, options: &RunOptions) -> Result<Option<Self>> {
        self.reduce(options, |runner, block| {
            let tokens = runner.normal_form_up_to(block, max_nodes)?;
            Ok(tokens.map(|tokens| Self::new(tokens.into_vec(), runner.program.texts().into())))
        })
    }

    /// The size of the normal form, which is not built, and so can be astronomically large. It must
    /// have no free variable.
    pub fn measure(&self, options: &RunOptions) -> Result<Size> {
        self.reduce(options, |runner, block| runner.measure(block).map(Size))
    }

    /// Where the two normal forms first differ, or `None` if they are the same. Neither is built, and
    /// what the terms share may be skipped, so `None` does not promise that there is a normal form.
    pub fn compare(&self, other: &Self, options: &RunOptions) -> Result<Option<Difference>> {
        let pair = pair(self.clone(), other.clone())?;
        first_difference(&compile_within(&pair, options.max_memory)?, options)
    }

    /// A program that prints the normal form, as lambda text unless it is run with another format.
    pub fn compile(&self, level: OptLevel) -> Result<Program> {
        compile(&self.to_source()?, level)
    }

    fn to_source(&self) -> Result<Source> {
        self.check()?;
        Ok(Source::pure(Language::Lambda, self.clone()))
    }

    fn reduce<T>(
        &self,
        options: &RunOptions,
        work: impl FnOnce(&mut StatementRunner, BlockId) -> Result<T>,
    ) -> Result<T> {
        let program = compile_within(&self.to_source()?, options.max_memory)?;
        let &[Statement::Normalise(block)] = program.statements() else {
            unreachable!("the program is one term")
        };
        in_silence(&program, options, |runner| work(runner, block))
    }
}

fn in_silence<T>(
    program: &Program,
    options: &RunOptions,
    work: impl FnOnce(&mut StatementRunner) -> Result<T>,
) -> Result<T> {
    let options = RunOptions {
        io: None,
        ..options.clone()
    };
    let (input, output) = (&mut io::empty(), &mut io::sink());
    let observer = &mut *options.new_observer();
    with_runner(program, &options, input, output, observer, work)?
}

/// The source to compile for [`first_difference`]. Code that the two terms share becomes one.
pub fn pair(first: Term, second: Term) -> Result<Source> {
    first.check().and_then(|()| second.check())?;
    let statements = vec![Statement::Compare(first, second)];
    Ok(Source::new(Language::Oiseau, statements))
}

pub fn first_difference(program: &Program, options: &RunOptions) -> Result<Option<Difference>> {
    let &[Statement::Compare(first, second)] = program.statements() else {
        unreachable!("the program is a pair")
    };
    let mismatch = in_silence(program, options, |runner| {
        runner.push(second)?;
        runner.push(first)?;
        readback::compare(&mut runner.machine, &mut runner.console, options.eta)
    })?;
    Ok(mismatch.map(|mismatch| describe(&mismatch, program.texts())))
}

fn describe(mismatch: &readback::Mismatch, texts: &[String]) -> Difference {
    let [first, second] = mismatch.heads.map(|head| {
        let (name, arguments) = match head {
            TermHead::Call(ValueHead::Free(name), arguments) => {
                (printable(&texts[name as usize]), arguments)
            }
            TermHead::Call(ValueHead::Variable(level), arguments) => {
                (name_at_depth(level, texts), arguments)
            }
            _ => return format!("the lambda \\{}", name_at_depth(mismatch.depth, texts)),
        };
        match arguments {
            0 => name,
            1 => format!("{name} with 1 argument"),
            _ => format!("{name} with {arguments} arguments"),
        }
    });
    Difference {
        place: mismatch.trail.to_string(),
        first,
        second,
    }
}
