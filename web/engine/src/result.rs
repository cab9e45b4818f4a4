//! Running a program, and then finding its result's size, value and diagram.

use birb::{Format, Language, OptLevel, Program, RunOptions, Term};

use crate::host;
use crate::output::{SHOWN_BYTES, Screen};
use crate::protocol::{Output, Reply, Request};

/// The largest result whose value is read, and the largest that is drawn.
const READ_NODES: usize = 400_000;
const DRAWN_BITS: u64 = 20_000;
/// A size that takes longer to find than this is left to counting the output.
const MEASURING_STEPS: u64 = 50_000_000;
const SHOWN_VALUE_CHARACTERS: usize = 1000;

pub fn run(request: &Request, output: Output) -> birb::Result<()> {
    let source = birb::parse(request.source.as_bytes(), request.language)?;
    let messages = source.warnings().to_vec();
    host::send(&Reply::Warnings { messages });
    let program = birb::compile(&source, OptLevel::O1)?;
    let mut options = RunOptions::default();
    (options.format, options.io) = (output.format(), output.io());
    let is_stream =
        options.io.is_some() || request.language == Language::LazyK && output == Output::Default;
    let count = |already_shown| count_output(&program, &options, &request.input, already_shown);
    let Some(term) = source.into_term().ok().filter(|_| !is_stream) else {
        return count(0);
    };

    let mut screen = Screen::up_to_the_cut();
    let outcome = birb::run(&program, &options, std::io::empty(), &mut screen);
    if !screen.is_full() {
        outcome?;
    }
    screen.report(false);
    let bits = describe(&term);
    match bits.filter(|_| screen.is_full()) {
        Some(bits) => host::send(&Reply::Cut {
            size: format!("{bits} bits"),
        }),
        None if screen.is_full() => count(SHOWN_BYTES)?,
        None => {}
    }
    Ok(())
}

fn count_output(
    program: &Program,
    options: &RunOptions,
    input: &str,
    already_shown: usize,
) -> birb::Result<()> {
    let mut screen = Screen::counting(already_shown);
    let outcome = birb::run(program, options, input.as_bytes(), &mut screen);
    screen.report(outcome.is_ok());
    if screen.is_full() {
        return Ok(());
    }
    outcome.map(drop)
}

/// Tells what can be found out about the normal form, and returns its size if that is among it.
fn describe(term: &Term) -> Option<String> {
    let mut options = RunOptions::default();
    let normal_form = term.normalise_up_to(READ_NODES, &options).ok().flatten();
    let Some(normal_form) = normal_form else {
        let reason = "too large to read or draw".to_owned();
        host::send(&Reply::Undrawn { reason });
        options.max_steps = Some(MEASURING_STEPS);
        return tell_size(term, &options);
    };
    let bits = tell_size(&normal_form, &options);
    let text = value_of(&normal_form);
    host::send(&Reply::Value { text });
    host::send(&diagram_of(&normal_form));
    bits
}

fn tell_size(term: &Term, options: &RunOptions) -> Option<String> {
    let bits = term.measure(options).ok()?.to_string();
    host::send(&Reply::Size { bits: bits.clone() });
    Some(bits)
}

/// `None` if it encodes no data, for then it is printed as the term that it is.
fn value_of(normal_form: &Term) -> Option<String> {
    let (mut options, mut printed) = (RunOptions::default(), Vec::new());
    options.format = Some(Format::Value);
    let program = normal_form.compile(OptLevel::O0).ok()?;
    birb::run(&program, &options, std::io::empty(), &mut printed).ok()?;
    let mut text = String::from_utf8_lossy(printed.trim_ascii_end()).into_owned();
    if text.parse().is_ok_and(|term: Term| term == *normal_form)
        && normal_form.as_numeral().is_none()
    {
        return None;
    }
    if let Some((cut, _)) = text.char_indices().nth(SHOWN_VALUE_CHARACTERS) {
        text.replace_range(cut.., "…");
    }
    Some(text)
}

fn diagram_of(normal_form: &Term) -> Reply {
    let reason = match (normal_form.bits() <= DRAWN_BITS).then(|| normal_form.draw()) {
        Some(Ok(diagram)) => {
            let svg = diagram.to_svg();
            return Reply::Diagram { svg };
        }
        Some(Err(error)) => error.summary(),
        None => "too large to draw".to_owned(),
    };
    Reply::Undrawn { reason }
}
