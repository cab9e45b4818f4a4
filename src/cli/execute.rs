//! Running a program on standard input and output.

use std::collections::BTreeMap;
use std::io::{self, Read};

use super::args::{Input, RunArgs, StepLimit};
use super::output::{tell, write_stdout};
use super::progress::ProgressLine;
use super::stdout::stdout;
use crate::error::{Result, printable};
use crate::machine::{Costs, Machine, Payer};
use crate::print::{BirdSpotter, Printer};
use crate::run::{Observer, run_observed};
use crate::{Format, Language, OptLevel, Outcome, Program, RunOptions, Stats, compile};
use crate::{apply, budget};

impl StepLimit {
    pub fn options(&self) -> RunOptions {
        RunOptions {
            max_steps: self.max_steps,
            max_memory: budget::max_memory(),
            timeout: budget::timeout(),
            observer: Some(|| Box::new(ProgressLine::default())),
            ..RunOptions::default()
        }
    }
}

/// Writes a profile's tables.
type ProfileWriter<'a> = &'a dyn Fn(&BTreeMap<Payer, Costs>) -> String;

/// Shows the progress of a run. When the run ends, it prints the linked code, the report on fusion and the
/// profile, each only if the user asked for it.
struct Watcher<'a> {
    write_profile: Option<ProfileWriter<'a>>,
    progress: ProgressLine,
    dumps_code: bool,
    explains_fusion: bool,
}

impl Observer for Watcher<'_> {
    fn progress(&mut self, stats: &Stats) {
        self.progress.progress(stats);
    }

    fn before_io(&mut self, output: &[u8]) {
        self.progress.before_io(output);
    }

    fn finished(&mut self, machine: &Machine) {
        let code = self.dumps_code.then(|| machine.linked_code());
        let fusion = self.explains_fusion.then(|| machine.fusion_report());
        let profile =
            (machine.profile().zip(self.write_profile)).map(|(costs, write)| write(&costs));
        for text in [code, fusion, profile].into_iter().flatten() {
            self.progress.before_io(&[]);
            tell(text.trim_end());
        }
    }
}

/// Runs `program` on standard input and output, and returns the exit status.
pub fn run(program: &Program, args: &RunArgs) -> Result<u8> {
    run_with(program, args, None, &mut io::stdin())
}

/// Like [`run`], but the program reads `input`. To profile the run, pass `profile`: a function that
/// writes the tables, and for each block of `program` the number of the account that it is charged to.
pub fn run_with(
    program: &Program,
    args: &RunArgs,
    profile: Option<(ProfileWriter, Vec<Option<u32>>)>,
    input: &mut dyn Read,
) -> Result<u8> {
    let (write_profile, origins) = profile.unzip();
    let arguments = args.arguments.terms()?;
    // The default formats of some languages cannot write a free variable, as in `--apply f`.
    let needs_names = !program.language().prints_names()
        && args.io.is_none()
        && args.readings.is_empty()
        && arguments.iter().any(|term| !term.texts.is_empty());
    let program = match arguments.is_empty() {
        true => program,
        false => &apply::wrapped(program, &apply::caller_with(arguments))?,
    };
    let options = RunOptions {
        profile: origins.map(Into::into),
        format: args.format.or(needs_names.then_some(Format::Lambda)),
        readings: args.readings.clone(),
        io: args.io,
        show_result: args.show_result,
        engine: args.engine,
        no_fusion: args.no_fusion,
        explains_fusion: args.explain_fusion,
        eta: args.eta,
        switches: args.switches.get(),
        ..args.limits.options()
    };
    let mut watcher = Watcher {
        write_profile,
        progress: ProgressLine::default(),
        dumps_code: args.dump_code,
        explains_fusion: args.explain_fusion,
    };
    let (result, stats) = run_observed(program, &options, input, &mut *stdout(), &mut watcher);
    drop(watcher);
    if let Ok(Outcome {
        final_term: Some(term),
        ..
    }) = &result
    {
        tell(shown(term));
    }
    if args.stats {
        tell(statistics(stats));
    }
    result.map(|outcome| outcome.exit_status)
}

pub fn statistics(stats: Stats) -> String {
    let Stats {
        steps,
        allocated_bytes,
        collections,
        peak_heap_bytes,
        native_steps,
        native_code_bytes,
        fused_closures,
        primitives,
        elapsed,
    } = stats;
    let engine = match native_steps {
        0 => "interpreter".to_owned(),
        _ => {
            format!("native for {native_steps} steps, in {native_code_bytes} bytes of machine code")
        }
    };
    format!(
        "steps: {steps}\nallocated: {allocated_bytes} bytes\ncollections: {collections}\n\
         peak heap: {peak_heap_bytes} bytes\nfused closures: {fused_closures}\nprimitives: {primitives}\ntime: {:.3} s\nengine: {engine}",
        elapsed.as_secs_f64()
    )
}

/// Prepares a Lazy Bird program's final `term` for standard error. Control characters are escaped for a
/// terminal, and left as they are for a file or a pipe.
fn shown(term: &str) -> String {
    if io::IsTerminal::is_terminal(&io::stderr()) {
        printable(term)
    } else {
        term.to_owned()
    }
}

pub fn reduce(input: &Input, limits: StepLimit) -> Result<()> {
    let mut first_line = b"input: ".to_vec();
    let source = input.parse(Language::Birb)?;
    let family = source.language.family();
    let program = compile(&source, OptLevel::O1)?;
    let term = source.into_term()?;
    BirdSpotter::new(family, &term.texts).write(term.expanded(), &mut first_line)?;
    drop(term);
    first_line.extend_from_slice(b"\nreduced: ");
    write_stdout(&first_line)?;
    let options = RunOptions {
        format: Some(Format::Birb),
        ..limits.options()
    };
    let mut progress = ProgressLine::default();
    progress.before_io(&first_line);
    drop(first_line);
    run_observed(
        &program,
        &options,
        &mut io::empty(),
        &mut *stdout(),
        &mut progress,
    )
    .0
    .map(drop)
}
