//! A stretch of a trace. No state is kept between requests, so that a worker can be ended at any time.

use birb::{Language, OptLevel, RunOptions, Strategy, Trace};

use crate::host;
use crate::protocol::{Remark, Reply, Request, Step, Stretch};

/// The most bytes that are shown of the redex, and of what is on each side of it.
const SHOWN_BYTES: usize = 600;

/// Sends `count` steps from the `first`, or as many as there are. Oiseau's traces follow each other.
pub fn steps(request: &Request, stretch: &Stretch) -> birb::Result<()> {
    let traces = Trace::all(&request.source, request.language)?;
    let total = traces.len();
    if total == 0 && request.language == Language::Oiseau {
        host::send(&Reply::Error(Remark {
            message: "there is no plain expression to trace; the program has only definitions, comparisons or effects".to_owned(),
            position: None,
        }));
    }
    let (mut input, mut indices) = (request.input.as_bytes(), 0..stretch.first + stretch.count);
    for (expression, mut trace) in (1..).zip(traces) {
        // Lazy Bird has no choice.
        if request.language != Language::LazyBird {
            trace.set_strategy(stretch.strategy.into())?;
            if stretch.beta {
                trace.show_each_beta()?;
            }
        }
        for (number, index) in indices.by_ref().enumerate() {
            let step = (index >= stretch.first)
                .then(|| trace.current())
                .transpose()?;
            let has_advanced = trace.advance(&mut input);
            if let Some(birb::Step { term, redex, .. }) = step {
                let note = match &redex {
                    Some(_) if matches!(has_advanced, Ok(false)) => {
                        "The input has ended.".to_owned()
                    }
                    Some(redex) => format!("Next: {}", redex.rule),
                    None => ending(request, &mut trace)?,
                };
                let span = redex.map_or(0..0, |redex| redex.span);
                host::send(&Reply::Step(Step {
                    expression: (expression, total),
                    number,
                    before: end_of(&term[..span.start]),
                    redex: start_of(&term[span.clone()]),
                    after: start_of(&term[span.end..]),
                    note,
                }));
            }
            if !has_advanced? {
                break;
            }
        }
    }
    Ok(())
}

/// Says why `trace` has no further step.
fn ending(request: &Request, trace: &mut Trace) -> birb::Result<String> {
    if request.language == Language::LazyBird {
        return Ok("The program has ended.".to_owned());
    }
    trace.set_strategy(Strategy::Normal)?;
    if trace.current()?.redex.is_some() {
        return Ok("This strategy stops here. Normal order would go on.".to_owned());
    }
    let mut note = "Nothing is left to reduce.".to_owned();
    if matches!(request.language, Language::Birb | Language::Birb0) {
        let (source, mut birds) = (
            birb::parse(request.source.as_bytes(), request.language)?,
            Vec::new(),
        );
        let program = birb::compile(&source, OptLevel::O0)?;
        birb::run(
            &program,
            &RunOptions::default(),
            std::io::empty(),
            &mut birds,
        )?;
        note += " The normal form: ";
        note += &start_of(String::from_utf8_lossy(&birds).trim_end());
    }
    Ok(note)
}

fn start_of(text: &str) -> String {
    let cut = text.floor_char_boundary(SHOWN_BYTES);
    text[..cut].to_owned() + if cut < text.len() { "…" } else { "" }
}

fn end_of(text: &str) -> String {
    let cut = text.ceil_char_boundary(text.len().saturating_sub(SHOWN_BYTES));
    if cut > 0 { "…" } else { "" }.to_owned() + &text[cut..]
}
