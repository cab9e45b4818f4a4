//! `birb trace` and `birb draw`.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;

use super::args::{Input, LimitArgs};
use super::{execute, refuse_to_overwrite, tell, write_output, write_stdout};
use crate::error::{Error, Result, printable};
use crate::explore::{Diagram, Trace};
use crate::language::Statement;
use crate::print::{BirdSpotter, Brackets, Printer};
use crate::syntax::{decode, oiseau};
use crate::term::{Term, blc_bits};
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
        return expressions.into_iter().try_for_each(|(term, macros)| {
            follow(Trace::new(term, language, macros)?, language, max_steps)
        });
    }
    let source = input.parse_bytes(&bytes, language)?;
    let term = match source.statements.as_slice() {
        [] => return Ok(()),
        [Statement::Rewrite(term)] => term.clone(),
        _ => source.into_term("trace")?,
    };
    let trace = Trace::new(term, language, HashMap::new())?;
    if language == Language::Birb {
        write_line(&format!(
            "stagger: {}",
            Brackets::new(&[]).text(trace.term().tokens)?
        ))?;
    }
    follow(trace, language, max_steps)
}

fn follow(mut trace: Trace, language: Language, max_steps: u64) -> Result<()> {
    let mut steps = 0;
    while let Some(next) = trace.next()? {
        if steps == max_steps {
            write_line(&format!("{steps:>4}  {}", next.shown))?;
            return Err(Error::out_of_steps(max_steps));
        }
        write_line(&format!("{steps:>4}  {}    -- {}", next.shown, next.rule))?;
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
    write_line(&format!("{steps:>4}  {}", trace.show(&term, 0..0)?))?;
    if let Language::Birb | Language::Birb0 = language {
        write_line(&format!(
            "normal form: {}",
            BirdSpotter::new(language.birds(), &[]).text(term.expanded())?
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
    let source = input.parse(Language::Birb)?;
    if let Some((file, output)) = input.file.as_ref().zip(output) {
        refuse_to_overwrite(file, output)?;
    }
    if output
        .and_then(Path::extension)
        .is_some_and(|ending| !ending.eq_ignore_ascii_case("svg"))
    {
        tell("warning: the picture is SVG, whatever the file's ending");
    }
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
    let mut term = source.into_term("draw")?;
    if normal_form {
        let source = Source::pure(Language::Lambda, term);
        // Lambda text takes at most a few bytes for each bit.
        term = match execute::small_normal_form(&source, &limits.options(), 8 * max_bits as usize)?
        {
            Some(term) => term,
            None => return Err(too_large(&measure(&source, limits)?)),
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
        None => write_stdout(diagram.to_text().as_bytes()),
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
fn measure(source: &Source, limits: &LimitArgs) -> Result<String> {
    let program = super::execute::compile_within(source, limits.max_memory)?;
    let attempt = |format: Format, steps: u64, output: &mut dyn io::Write| {
        let options = RunOptions {
            format: Some(format),
            max_steps: Some(steps),
            ..limits.options()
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
