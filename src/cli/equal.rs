//! `birb equal`.

use clap::ArgMatches;

use super::args::{EqualArgs, Input, LanguageChoice};
use super::output::write_stdout;
use crate::error::{Error, Result};
use crate::run::terms::{first_difference, pair};
use crate::{Difference, RunOptions, compile_with, files};

const DIFFERENT_STATUS: u8 = 4;

/// The two programs to compare, each a file or an `-e` text, in the order in which the command line gives
/// them.
fn inputs(args: &EqualArgs, matches: &ArgMatches) -> Result<[Input; 2]> {
    let positions = |name: &str| matches.indices_of(name).into_iter().flatten();
    let files = args.files.iter().map(|file| (Some(file.clone()), None));
    let texts = args.texts.iter().map(|text| (None, Some(text.clone())));
    let mut given: Vec<_> = (positions("files").zip(files))
        .chain(positions("texts").zip(texts))
        .collect();
    given.sort();
    if args
        .files
        .iter()
        .filter(|file| files::is_standard_stream(file))
        .count()
        > 1
    {
        return Err(Error::usage("only one of the two can be standard input"));
    }
    let lang = |nth: usize| args.languages.get(nth).or(args.languages.first()).copied();
    let inputs = (0..).zip(given).map(|(nth, (_, (file, text)))| Input {
        file,
        text,
        language: LanguageChoice { lang: lang(nth) },
    });
    <[Input; 2]>::try_from(inputs.collect::<Vec<Input>>())
        .ok()
        .filter(|_| args.languages.len() <= 2)
        .ok_or_else(|| {
            Error::usage(
                "give two programs, each a file or -e TEXT, and at most one --lang for each",
            )
        })
}

/// Runs `birb equal`, and returns the exit status.
pub fn equal(args: &EqualArgs, matches: &ArgMatches) -> Result<u8> {
    let [first, second] = inputs(args, matches)?;
    let term = |input: &Input| input.parse(input.likely_language())?.into_term();
    let source = pair(term(&first)?, term(&second)?)?;
    let program = compile_with(&source, args.level.level, args.switches.get())?;
    let options = RunOptions {
        eta: args.eta,
        switches: args.switches.get(),
        ..args.limits.options()
    };
    let difference = first_difference(&source, &program, &options)?;
    print_verdict(difference.as_ref())?;
    Ok(difference.map_or(0, |_| DIFFERENT_STATUS))
}

pub fn print_verdict(difference: Option<&Difference>) -> Result<()> {
    let verdict = match difference {
        Some(place) => format!("different\n{place}\n"),
        None => "equal\n".to_owned(),
    };
    write_stdout(verdict.as_bytes())
}
