//! The library's ways to reduce a [`Term`]: finding its normal form, measuring the normal form, and comparing
//! it with the normal form of another term.

use std::{fmt, io};

use super::statements::{StatementRunner, too_large_to_hold};
use super::{RunOptions, with_runner};
use crate::bytecode::{BlockId, Program};
use crate::compile::{OptLevel, compile, compile_within};
use crate::error::{Error, Result, printable};
use crate::language::{Language, Statement};
use crate::lift::library_length_in;
use crate::limits;
use crate::machine::ValueHead;
use crate::print::name_at_depth;
use crate::readback::{self, Bits, TermHead};
use crate::syntax::Source;
use crate::term::Term;

/// The steps for each brief attempt of [`first_difference`]. They take under a millisecond.
const BRIEF_COMPARISON_STEPS: u64 = 20_000;

/// The length of a normal form in binary lambda calculus, in bits.
///
/// It is displayed as a decimal number. If that would have more than about a million digits, it is displayed
/// as a bound, `over 2^N`, where `N` may be a power of two itself, as in `over 2^2^65535`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(Bits);

impl Size {
    pub(crate) fn bits(&self) -> &Bits {
        &self.0
    }

    /// Whether the size is known exactly, and not only as a lower bound.
    pub fn is_exact(&self) -> bool {
        matches!(self.0, Bits::Exact(_))
    }

    /// The number of bits, if it is known exactly and fits in a `u64`.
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
    /// The path from the root of the terms to the difference. For example, `body × 2, argument 1` goes under
    /// two lambdas and then into the first argument.
    pub place: String,
    /// What the first term has at that place, such as `a with 1 argument`.
    pub first: String,
    /// What the second term has at that place, such as `the lambda \c`.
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

/// The methods that take [`RunOptions`] use its limits, its engine and [`eta`](RunOptions::eta). They ignore
/// the options for input and output.
impl Term {
    /// Returns the full normal form. Evaluation is lazy, so it finds the normal form whenever there is one
    /// and the limits allow.
    pub fn normalise(&self, options: &RunOptions) -> Result<Self> {
        self.normalise_up_to(limits::TERM_NODES, options)?
            .ok_or_else(too_large_to_hold)
    }

    /// Like [`normalise`](Self::normalise), but returns `None` as soon as the result is known to have more
    /// than `max_nodes` nodes.
    pub fn normalise_up_to(&self, max_nodes: usize, options: &RunOptions) -> Result<Option<Self>> {
        self.reduce(options, |runner, block| {
            let tokens = runner.normal_form_up_to(block, max_nodes)?;
            Ok(tokens.map(|tokens| Self::new(tokens.into_vec(), runner.program.texts().into())))
        })
    }

    /// Returns the size of the normal form. The normal form is never written out, so it may be astronomically
    /// large. It is an error if the normal form has a free variable.
    pub fn measure(&self, options: &RunOptions) -> Result<Size> {
        self.reduce(options, |runner, block| runner.measure(block).map(Size))
    }

    /// Returns the first place where the normal forms of `self` and `other` differ, or `None` if they are the
    /// same.
    ///
    /// Neither normal form is written out, and a part that both terms share may be skipped without being
    /// evaluated. So `None` does not prove that the terms have a normal form.
    pub fn compare(&self, other: &Self, options: &RunOptions) -> Result<Option<Difference>> {
        let pair = pair(self.clone(), other.clone())?;
        first_difference(&pair, &compile_within(&pair, options.max_memory)?, options)
    }

    /// Compiles the term into a program that prints its normal form. The default format of that program is
    /// lambda text.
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

/// Puts two terms into one source, to be compiled for [`first_difference`]. In one program, code that is the
/// same in both terms is stored once, which lets the comparison skip it.
pub fn pair(first: Term, second: Term) -> Result<Source> {
    first.check().and_then(|()| second.check())?;
    let statements = vec![Statement::Compare(first, second)];
    Ok(Source::new(Language::Oiseau, statements))
}

/// Compares the two terms of `pair`, which `program` was compiled from.
///
/// A part that both terms have is skipped only if it has the same code in both. So a comparison that does not end
/// soon is tried briefly twice more, before it gets all its steps: with equal recursive functions folded into
/// one, and then unoptimised, since the optimiser may treat the two copies of a part differently.
pub fn first_difference(
    pair: &Source,
    program: &Program,
    options: &RunOptions,
) -> Result<Option<Difference>> {
    if options
        .max_steps
        .is_some_and(|steps| steps <= BRIEF_COMPARISON_STEPS)
    {
        return compare_blocks(program, options);
    }
    let brief = RunOptions {
        max_steps: Some(BRIEF_COMPARISON_STEPS),
        ..options.clone()
    };
    let try_briefly = |program: &Program| Error::unless_limit(compare_blocks(program, &brief));
    let with_folding = |program: &Program| program.folded(library_length_in(program)?.unwrap_or(0));
    if let Some(verdict) = try_briefly(program)? {
        return Ok(verdict);
    }
    let folded = with_folding(program)?;
    if let Some(verdict) = try_briefly(&folded)? {
        return Ok(verdict);
    }
    if let Some(verdict) = try_briefly(&with_folding(&compile(pair, OptLevel::O0)?)?)? {
        return Ok(verdict);
    }
    compare_blocks(&folded, options)
}

fn compare_blocks(program: &Program, options: &RunOptions) -> Result<Option<Difference>> {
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
