//! A stretch of a trace. No state is kept between requests, so that a worker can be ended at any time.

use birb::{Language, Trace};

use crate::host;
use crate::protocol::{Reply, Request, Step, Stretch};

/// Of the redex, and of what is on each side of it.
const SHOWN_BYTES: usize = 600;

/// Sends `count` steps from the `first`, or as many as there are. Oiseau's traces follow each other.
pub fn steps(request: &Request, stretch: &Stretch) -> birb::Result<()> {
    let Stretch {
        first,
        count,
        strategy,
        beta,
    } = *stretch;
    let (mut input, mut numbers) = (request.input.as_bytes(), 0..first + count);
    for mut trace in Trace::all(&request.source, request.language)? {
        // Lazy Bird has no choice.
        if request.language != Language::LazyBird {
            trace.set_strategy(strategy.into())?;
            if beta {
                trace.show_each_beta()?;
            }
        }
        for number in numbers.by_ref() {
            if number >= first {
                host::send(&Reply::Step(shown(trace.current()?)));
            }
            if !trace.advance(&mut input)? {
                break;
            }
        }
    }
    Ok(())
}

fn shown(step: birb::Step) -> Step {
    let (span, rule) = (step.redex).map_or((0..0, None), |redex| (redex.span, Some(redex.rule)));
    Step {
        before: end_of(&step.term[..span.start]),
        redex: start_of(&step.term[span.clone()]),
        after: start_of(&step.term[span.end..]),
        rule,
    }
}

fn start_of(text: &str) -> String {
    let cut = text.floor_char_boundary(SHOWN_BYTES);
    text[..cut].to_owned() + if cut < text.len() { "…" } else { "" }
}

fn end_of(text: &str) -> String {
    let cut = text.ceil_char_boundary(text.len().saturating_sub(SHOWN_BYTES));
    if cut > 0 { "…" } else { "" }.to_owned() + &text[cut..]
}
