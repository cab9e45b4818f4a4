//! `birb test`: runs the lines of the form `left == right`.

use console::Term as Terminal;

use super::args::{Input, StepLimit};
use super::check::FOUND_STATUS;
use super::colour::{Colour, paint};
use super::output::{show_warnings, with_flag, write_stdout};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::syntax::decode;
use crate::syntax::lambda::{Test, parse_tests};
use crate::{Format, OptLevel, RunOptions, Term, budget};

/// The steps for one test, unless `--max-steps` is given: about a second.
const TEST_STEPS: u64 = 100_000_000;
/// The bytes for one test, unless `--max-memory` is given.
const TEST_BYTES: u64 = 1 << 30;
/// A failed test shows a value only if it has at most this many nodes, and cuts it after this many characters.
const SHOWN_NODES: usize = 1 << 18;
const SHOWN_CHARACTERS: usize = 300;

/// Turns an `error` that ends only one test into words. Any other error ends the command.
fn outcome_of(error: Error) -> Result<String> {
    budget::check()?;
    match error.kind() {
        ErrorKind::Limit | ErrorKind::Loop => Ok(error.message().worded(with_flag)),
        _ => Err(error),
    }
}

fn shown(term: &Term, options: &RunOptions) -> Result<String> {
    let Some(normal_form) = term.normalise_up_to(SHOWN_NODES, options)? else {
        return Ok("a value that is too large to show".to_owned());
    };
    let (options, mut printed) = (
        RunOptions {
            format: Some(Format::Value),
            ..options.clone()
        },
        Vec::new(),
    );
    crate::run(
        &normal_form.compile(OptLevel::O0)?,
        &options,
        std::io::empty(),
        &mut printed,
    )?;
    let mut text = printable(String::from_utf8_lossy(&printed).trim_end());
    if let Some((cut, _)) = text.char_indices().nth(SHOWN_CHARACTERS) {
        text.replace_range(cut.., "…");
    }
    Ok(text)
}

/// Why `test` fails, or `None` if it passes.
fn failure(test: &Test, options: &RunOptions) -> Result<Option<String>> {
    let [left, right] = &test.sides;
    let cause = match left.compare(right, options) {
        Ok(None) => return Ok(None),
        Ok(Some(_)) => "the two sides differ".to_owned(),
        Err(error) => outcome_of(error)?,
    };
    let [left, right] = [left, right].map(|side| {
        shown(side, options)
            .or_else(|error| Ok::<_, Error>(format!("no value: {}", outcome_of(error)?)))
    });
    let place = test.place.clone().saying(cause).worded(with_flag);
    Ok(Some(format!(
        "{place}\n  left:  {}\n  right: {}",
        left?, right?
    )))
}

/// Runs `birb test`, and returns the exit status.
pub fn test_file(input: &Input, limits: &StepLimit) -> Result<u8> {
    let (bytes, language) = input.read_lambda_text("`birb test`")?;
    let text = decode(&bytes);
    let (warnings, tests) =
        parse_tests(&text, language, input.surroundings()).map_err(|error| input.name_in(error))?;
    show_warnings(&warnings, with_flag);
    let mut options = limits.options();
    options.max_steps.get_or_insert(TEST_STEPS);
    options.max_memory.get_or_insert(TEST_BYTES);
    let (mut passed, mut failed) = (0, 0);
    for test in tests {
        match failure(&test?, &options)? {
            None => passed += 1,
            Some(report) => {
                failed += 1;
                let label = paint("failed:", Colour::Error, Terminal::stdout);
                write_stdout(format!("{label} {report}\n").as_bytes())?;
            }
        }
    }
    if passed + failed == 0 {
        let cause = "there are no tests; a test is a line such as `double 2 == 4`";
        return Err(input.name_in(Error::input(cause)));
    }
    write_stdout(format!("{passed} passed, {failed} failed\n").as_bytes())?;
    Ok(if failed == 0 { 0 } else { FOUND_STATUS })
}
