//! Running a program, and then finding its result's size, value and diagram.

use birb::{Format, Language, OptLevel, Program, Reading, RunOptions, Term};

use crate::host;
use crate::output::{SHOWN_BYTES, Screen};
use crate::protocol::{Output, Remark, Reply, Request};

/// The largest result whose value is read, and the largest that is drawn.
const READ_NODES: usize = 400_000;
const DRAWN_BITS: u64 = 20_000;
/// A size that takes longer to find than this is left to counting the output.
const MEASURING_STEPS: u64 = 50_000_000;
/// The steps for finding out whether a result of over [`READ_NODES`] nodes is a numeral.
const COUNTING_STEPS: u64 = 200_000;
const SHOWN_VALUE_CHARACTERS: usize = 1000;

pub fn run(request: &Request, output: Output) -> birb::Result<()> {
    let source = birb::parse(request.source.as_bytes(), request.language)?;
    // A text that the checker cannot read, such as one with a faulty test, may still run.
    let mistakes = birb::find_mistakes(request.source.as_bytes(), request.language);
    let [warnings, mistakes] = [source.remarks(), mistakes.unwrap_or_default()]
        .map(|remarks| remarks.into_iter().map(Remark::from).collect());
    host::send(&Reply::Remarks { warnings, mistakes });
    let program = birb::compile(&source, OptLevel::O1)?;
    let mut options = RunOptions::default();
    (options.format, options.io) = (output.format(), output.io());
    let has_status = request.language == Language::LazyK && output == Output::Default;
    let count = |already_shown| count_output(&program, &options, &request.input, already_shown);
    let is_stream = has_status || options.io.is_some();
    let Some(term) = source.into_term().ok().filter(|_| !is_stream) else {
        if let Some(status) = count(0)?.filter(|_| has_status) {
            host::send(&Reply::Exit { status });
        }
        return Ok(());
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
        None if screen.is_full() => drop(count(SHOWN_BYTES)?),
        None => {}
    }
    Ok(())
}

/// Returns the exit status, unless the output was too long to reach its end.
fn count_output(
    program: &Program,
    options: &RunOptions,
    input: &str,
    already_shown: usize,
) -> birb::Result<Option<u8>> {
    let mut screen = Screen::counting(already_shown);
    let outcome = birb::run(program, options, input.as_bytes(), &mut screen);
    screen.report(outcome.is_ok());
    if screen.is_full() {
        return Ok(None);
    }
    outcome.map(|outcome| Some(outcome.exit_status))
}

/// Tells what can be found out about the normal form, and returns its size if that is among it.
fn describe(term: &Term) -> Option<String> {
    let mut options = RunOptions::default();
    let normal_form = term.normalise_up_to(READ_NODES, &options).ok().flatten();
    let Some(normal_form) = normal_form else {
        let reason = "too large to draw".to_owned();
        host::send(&Reply::Undrawn { reason });
        options.max_steps = Some(MEASURING_STEPS);
        let bits = tell_size(term, &options);
        (options.readings, options.max_steps) = (vec![Reading::Number], Some(COUNTING_STEPS));
        let number = bits
            .as_ref()
            .and_then(|_| printed(term, OptLevel::O1, &options));
        tell_value(number.unwrap_or_else(|| "too large to read".to_owned()));
        return bits;
    };
    let bits = tell_size(&normal_form, &options);
    options.format = Some(Format::Value);
    // A normal form that encodes no data is printed as the term that it is.
    let value = printed(&normal_form, OptLevel::O0, &options);
    let data = value.filter(|text| *text != normal_form.to_string());
    tell_value(data.unwrap_or_else(|| "just a term".to_owned()));
    host::send(&diagram_of(&normal_form));
    bits
}

fn tell_size(term: &Term, options: &RunOptions) -> Option<String> {
    let bits = term.measure(options).ok()?.to_string();
    host::send(&Reply::Size { bits: bits.clone() });
    Some(bits)
}

fn printed(term: &Term, level: OptLevel, options: &RunOptions) -> Option<String> {
    let mut bytes = Vec::new();
    birb::run(
        &term.compile(level).ok()?,
        options,
        std::io::empty(),
        &mut bytes,
    )
    .ok()?;
    Some(String::from_utf8_lossy(bytes.trim_ascii_end()).into_owned())
}

fn tell_value(mut text: String) {
    if let Some((cut, _)) = text.char_indices().nth(SHOWN_VALUE_CHARACTERS) {
        text.replace_range(cut.., "…");
    }
    host::send(&Reply::Value { text });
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
