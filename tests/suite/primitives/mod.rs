//! The machine's own arithmetic on the standard library's integers.

mod arithmetic;
mod costs;
mod purity;
mod writing;

use birb::{IoMode, Language, OptLevel, Program, RunOptions, Stats, Switch, Switches};

use crate::support::compiled;

fn with_std(text: &str) -> Program {
    compiled(
        format!("import std\n{text}"),
        Language::Lambda,
        OptLevel::O1,
    )
}

fn off() -> Switches {
    Switches::without(&[Switch::Primitives])
}

/// The program as a release without primitives would compile it.
fn compiled_pure(text: &str) -> Program {
    let source = birb::parse(text.as_bytes(), Language::Lambda).unwrap();
    birb::compile_with(&source, OptLevel::O1, off()).unwrap()
}

fn filter(program: &Program, options: &RunOptions, input: &str) -> birb::Result<(String, Stats)> {
    let (mut options, mut printed) = (options.clone(), Vec::new());
    options.io = Some(IoMode::Bytes);
    let outcome = birb::run(program, &options, input.as_bytes(), &mut printed)?;
    Ok((String::from_utf8(printed).unwrap(), outcome.stats))
}
