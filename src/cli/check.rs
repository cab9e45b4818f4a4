//! `birb check`, and the checker's note on a run that has failed.

use console::Term;

use super::args::Input;
use super::colour::{Colour, paint};
use super::output::{show_warnings, with_flag, write_stdout};
use crate::check::{Report, check};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::syntax::decode;
use crate::{Language, budget};

/// The exit status of `birb check` if it finds something, and of `birb test` if a test fails.
pub const FOUND_STATUS: u8 = 4;

fn report(input: &Input, bytes: &[u8], language: Language) -> Result<Report> {
    check(&decode(bytes), language, input.surroundings()).map_err(|error| input.name_in(error))
}

/// Runs `birb check`, and returns the exit status.
pub fn check_file(input: &Input) -> Result<u8> {
    let (bytes, language) = input.read_lambda_text("`birb check`")?;
    let Report {
        warnings,
        findings,
        has_undefined_name,
    } = report(input, &bytes, language)?;
    show_warnings(&warnings, with_flag);
    for finding in &findings {
        let file = input
            .file
            .as_ref()
            .map(|path| printable(&path.to_string_lossy()));
        let finding = file.map_or(finding.clone(), |file| finding.clone().within(&file));
        let label = paint("mistake:", Colour::Error, Term::stdout);
        write_stdout(format!("{label} {}\n", finding.worded(with_flag)).as_bytes())?;
    }
    Ok(if has_undefined_name || !findings.is_empty() {
        FOUND_STATUS
    } else {
        0
    })
}

/// Adds the checker's first finding, if there is one, to the `error` with which a run of `bytes` has failed.
pub fn explain(error: Error, input: &Input, bytes: &[u8], language: Language) -> Error {
    if !language.is_lambda_text()
        || !matches!(
            error.kind(),
            ErrorKind::Input | ErrorKind::Limit | ErrorKind::Loop
        )
    {
        return error;
    }
    // The run may have used up the time or the memory. The checker gets both afresh, for a short while.
    let error = budget::blame(error);
    budget::restart();
    let found = budget::for_at_most(EXPLAINING_TIME, || report(input, bytes, language));
    match found
        .ok()
        .and_then(|report| report.findings.into_iter().next())
    {
        Some(finding) => error.with_note(format!(
            "`birb check` finds a likely cause: {}",
            finding.worded(with_flag)
        )),
        None => error,
    }
}

/// The longest that the checker may delay the end of a run that has failed.
const EXPLAINING_TIME: std::time::Duration = std::time::Duration::from_millis(300);
