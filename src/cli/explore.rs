//! `birb trace` and `birb draw`.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::args::{Input, LimitArgs};
use super::colour::{Colour, paint};
use super::{execute, refuse_to_overwrite, warn, write_output, write_stdout};
use crate::error::{Error, Result, printable};
use crate::explore::{Diagram, Trace};
use crate::language::Statement;
use crate::print::{BirdSpotter, Brackets, Printer};
use crate::syntax::{decode, lambda, oiseau};
use crate::term::{Term, Unexpanded, blc_bits};
use crate::{Format, Language, RunOptions, Source};

/// The largest terms to draw, in bits.
const MAX_SVG_BITS: u64 = 200_000;
const MAX_TERMINAL_BITS: u64 = 4_000;
/// The effort that goes into telling a refused normal form's size: as a graph, then bit by bit.
const SHARED_STEPS: u64 = 1_000_000;
const COUNTING_STEPS: u64 = 20_000_000;

fn write_line(line: &str) -> Result<()> {
    write_stdout((printable(line) + "\n").as_bytes())
}

pub fn trace(input: &Input, max_steps: u64) -> Result<()> {
    let (bytes, language) = input.read(Language::Birb)?;
    if language == Language::Oiseau {
        let expressions =
            oiseau::with_named_macros(&decode(&bytes)).map_err(|error| input.name_in(error))?;
        if expressions.is_empty() {
            return Err(Error::input("there is no plain expression to trace"));
        }
        return expressions
            .into_iter()
            .try_for_each(|expression| follow(expression, language, max_steps));
    }
    let source = input.parse_bytes(&bytes, language)?;
    let unexpanded = match source.statements.as_slice() {
        [] => return Ok(()),
        [Statement::Rewrite(term)] => term.clone().into(),
        _ if language.is_lambda_text() => lambda::parse_unexpanded(&decode(&bytes), language, &[])?,
        _ => source.into_term("trace")?.into(),
    };
    follow(unexpanded, language, max_steps)
}

/// Writes a line of a trace, with the redex marked.
fn write_step(number: u64, (term, redex): &(String, Range<usize>), remark: &str) -> Result<()> {
    let [before, inside, after] = [
        &term[..redex.start],
        &term[redex.clone()],
        &term[redex.end..],
    ]
    .map(printable);
    let marked = paint(&format!("«{inside}»"), Colour::Redex, &io::stdout());
    write_stdout(
        format!(
            "{number:>4}  {before}{marked}{after}{}\n",
            printable(remark)
        )
        .as_bytes(),
    )
}

pub fn follow(unexpanded: Unexpanded, language: Language, max_steps: u64) -> Result<()> {
    let (mut trace, mut steps) = (Trace::new(unexpanded, language)?, 0);
    let term = trace.term();
    if language == Language::Birb {
        write_line(&format!(
            "stagger: {}",
            Brackets::new(&term.texts).text(term.tokens.iter().copied())?
        ))?;
    }
    while let Some(next) = trace.next()? {
        if steps == max_steps {
            write_step(steps, &next.shown, "")?;
            return Err(Error::out_of_steps(max_steps));
        }
        write_step(steps, &next.shown, &format!("    -- {}", next.rule))?;
        let mut byte = [0];
        if next.reads
            && io::stdin()
                .read(&mut byte)
                .map_err(|cause| Error::io("read the input", &cause))?
                == 0
        {
            return write_line("the input has ended");
        }
        trace.contract(&next, byte[0])?;
        steps += 1;
    }
    let term = trace.term();
    write_line(&format!("{steps:>4}  {}", trace.show(0..0)?.0))?;
    if let Language::Birb | Language::Birb0 = language {
        write_line(&format!(
            "normal form: {}",
            BirdSpotter::new(language.birds(), &term.texts).text(term.expanded())?
        ))?;
    }
    Ok(())
}

pub fn draw(
    input: &Input,
    output: Option<&Path>,
    normal_form: bool,
    limits: &LimitArgs,
) -> Result<()> {
    let term = input.parse(Language::Birb)?.into_term("draw")?;
    if let Some((file, output)) = input.file.as_ref().zip(output) {
        refuse_to_overwrite(file, output)?;
    }
    if output
        .and_then(Path::extension)
        .is_some_and(|ending| !ending.eq_ignore_ascii_case("svg"))
    {
        warn("the picture is SVG, whatever the file's ending");
    }
    draw_term(term, output, normal_form, &limits.options())
}

/// Draws to the SVG file `output`, or else in the terminal.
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
        let source = Source::pure(Language::Lambda, term);
        // Lambda text takes at most a few bytes for each bit.
        term = match execute::small_normal_form(&source, options, 8 * max_bits as usize)? {
            Some(term) => term,
            None => return Err(too_large(&measure(&source, options)?)),
        };
    }
    term.require_closed("a lambda diagram")?;
    let bits: u64 = term.expanded().map(blc_bits).sum();
    if bits > max_bits {
        return Err(too_large(&bits.to_string()));
    }
    let Term { tokens, .. } = term.expand()?;
    let diagram = Diagram::new(&tokens);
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

/// Counts what is written to it.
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

/// The size of the normal form in bits, or a lower bound if neither way of measuring is quick.
pub fn measure(source: &Source, options: &RunOptions) -> Result<String> {
    let program = super::execute::compile_within(source, options.max_memory)?;
    let attempt = |format: Format, steps: u64, output: &mut dyn io::Write| {
        let options = RunOptions {
            format: Some(format),
            max_steps: Some(steps),
            readings: Vec::new(),
            ..options.clone()
        };
        Error::unless_limit(crate::run(&program, &options, io::empty(), output))
    };
    let mut size = Vec::new();
    if attempt(Format::Size, SHARED_STEPS, &mut size)?.is_some() {
        return Ok(String::from_utf8_lossy(size.trim_ascii_end()).into_owned());
    }
    let mut line = Length(0);
    let bound = if attempt(Format::Blc, COUNTING_STEPS, &mut line)?.is_some() {
        ""
    } else {
        "more than "
    };
    Ok(format!("{bound}{}", line.0.saturating_sub(1)))
}
