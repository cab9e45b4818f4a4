//! `birb trace` and `birb draw`.

use std::io;
use std::path::Path;

use super::args::{Input, StepChoice, StepLimit};
use super::colour::{Colour, paint};
use super::output::{warn, write_output, write_stdout};
use crate::error::{Error, Result, printable};
use crate::print::{BirdSpotter, Brackets, Printer};
use crate::{Format, Language, OptLevel, Redex, RunOptions, Term, Trace, apply, budget};

/// The size of the largest term that is drawn as SVG, in bits of BLC.
const MAX_SVG_BITS: u64 = 200_000;
/// The size of the largest term that is drawn in a terminal, in bits of BLC.
const MAX_TERMINAL_BITS: u64 = 4_000;
/// The most steps that [`measure`] spends on its first method, which measures each shared part of a normal
/// form only once.
const SHARED_STEPS: u64 = 1_000_000;
/// The most steps that [`measure`] spends on its second method, which prints the normal form as BLC and
/// counts the bits.
const COUNTING_STEPS: u64 = 20_000_000;

fn write_line(line: &str) -> Result<()> {
    write_stdout((printable(line) + "\n").as_bytes())
}

pub fn trace(input: &Input, arguments: &[Term], steps: StepChoice, max_steps: u64) -> Result<()> {
    let (bytes, language) = input.read(Language::Birb)?;
    let traces = Trace::of_parsed(
        input.parse_bytes(&bytes, language)?,
        &bytes,
        Some(input.folder()),
    )?;
    if traces.is_empty() && language == Language::Oiseau {
        return Err(Error::input(
            "there is no plain expression to trace; the program has only definitions, comparisons or effects",
        ));
    }
    if !arguments.is_empty() && !language.is_pure() {
        return Err(apply::not_a_term());
    }
    traces.into_iter().try_for_each(|mut trace| {
        (arguments.iter()).try_for_each(|argument| trace.apply(argument))?;
        follow(trace, language, steps, max_steps)
    })
}

/// Writes a line of a trace, with the redex marked.
fn write_step(number: u64, term: &str, Redex { span, .. }: &Redex, remark: &str) -> Result<()> {
    let [before, inside, after, remark] = [
        &term[..span.start],
        &term[span.clone()],
        &term[span.end..],
        remark,
    ]
    .map(printable);
    let marked = paint(&format!("«{inside}»"), Colour::Redex, console::Term::stdout);
    write_stdout(format!("{number:>4}  {before}{marked}{after}{remark}\n").as_bytes())
}

pub fn follow(
    mut trace: Trace,
    language: Language,
    steps: StepChoice,
    max_steps: u64,
) -> Result<()> {
    steps
        .strategy
        .map_or(Ok(()), |strategy| trace.set_strategy(strategy))?;
    if steps.beta {
        trace.show_each_beta()?;
    }
    // Only `--apply` can put a free variable into a flock, and the notations for birds cannot write one.
    let is_closed = trace.term().require_closed("").is_ok();
    if language == Language::Birb && is_closed {
        let term = trace.term();
        let stagger = Brackets::new(&term.texts).text(term.tokens.iter().copied())?;
        write_line(&format!("stagger: {stagger}"))?;
    }
    for number in 0.. {
        budget::check()?;
        let step = trace.current()?;
        let Some(redex) = &step.redex else {
            write_line(&format!("{number:>4}  {}", step.term))?;
            break;
        };
        if number == max_steps {
            write_step(number, &step.term, redex, "")?;
            return Err(Error::out_of_steps(max_steps));
        }
        write_step(number, &step.term, redex, &format!("    -- {}", redex.rule))?;
        if !trace.advance(io::stdin())? {
            return write_line("the input has ended");
        }
    }
    if matches!(language, Language::Birb | Language::Birb0)
        && is_closed
        && trace.strategy().enters_lambdas()
    {
        let term = trace.term();
        let birds = BirdSpotter::new(language.family(), &term.texts).text(term.expanded())?;
        write_line(&format!("normal form: {birds}"))?;
    }
    Ok(())
}

pub fn draw(
    input: &Input,
    arguments: Vec<Term>,
    output: Option<&Path>,
    normal_form: bool,
    limits: &StepLimit,
) -> Result<()> {
    let term = input.parse_for(output, Language::Birb)?.into_term()?;
    let term = arguments.into_iter().fold(term, Term::apply);
    if output
        .and_then(Path::extension)
        .is_some_and(|ending| !ending.eq_ignore_ascii_case("svg"))
    {
        warn("the picture is SVG, whatever the file's ending");
    }
    draw_term(term, output, normal_form, &limits.options())
}

/// Draws `term`, or its normal form, to the SVG file `output`. If `output` is `None`, it draws in the
/// terminal.
pub fn draw_term(
    mut term: Term,
    output: Option<&Path>,
    normal_form: bool,
    options: &RunOptions,
) -> Result<()> {
    let (max_bits, medium) = if output.is_some() {
        (MAX_SVG_BITS, "an SVG file")
    } else {
        (MAX_TERMINAL_BITS, "a terminal (-o OUT.svg takes more)")
    };
    let too_large = |size: &str| {
        Error::limit(format!(
            "too large to draw: the term has {size} bits, and the limit is {max_bits} for {medium}"
        ))
    };
    if normal_form {
        // Every node takes at least two bits, so a normal form with more than `max_bits` nodes is too large.
        term = match term.normalise_up_to(max_bits as usize, options)? {
            Some(term) => term,
            None => return Err(too_large(&measure(&term, options)?)),
        };
    }
    let bits = term.bits();
    if bits > max_bits {
        return Err(too_large(&bits.to_string()));
    }
    let diagram = term.draw()?;
    match output {
        Some(path) => write_output(path, diagram.to_svg().as_bytes()),
        None => match terminal_size::terminal_size_of(io::stdout()) {
            Some((terminal_size::Width(columns), _)) if diagram.width > columns.into() => {
                Err(Error::limit(format!(
                    "too wide to draw: the diagram needs {} columns, and the terminal has {columns}; `birb draw` can write SVG with -o, or be piped into `less -S`",
                    diagram.width
                )))
            }
            _ => write_stdout(diagram.to_text().as_bytes()),
        },
    }
}

/// A writer that discards its bytes and only counts them.
struct Length(usize);

impl io::Write for Length {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The size in bits of the normal form of `term`, as text for a message. If the size cannot be found within a
/// fixed number of steps, the text is a lower bound, such as "more than 5000".
pub fn measure(term: &Term, options: &RunOptions) -> Result<String> {
    let within = |steps: u64| RunOptions {
        format: Some(Format::Blc),
        max_steps: Some(steps.min(options.max_steps.unwrap_or(steps))),
        readings: Vec::new(),
        ..options.clone()
    };
    if let Some(size) = Error::unless_limit(term.measure(&within(SHARED_STEPS)))? {
        return Ok(size.to_string());
    }
    let (program, mut line) = (term.compile(OptLevel::O1)?, Length(0));
    let counted = crate::run(&program, &within(COUNTING_STEPS), io::empty(), &mut line);
    let bound = Error::unless_limit(counted)?.map_or("more than ", |_| "");
    Ok(format!("{bound}{}", line.0.saturating_sub(1)))
}
