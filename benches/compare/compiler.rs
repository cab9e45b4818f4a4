//! lambda-8cc, a C compiler of 40 million bits, as it compiles a C program.

use std::time::Duration;

use crate::contestants::{birb, birbc, ours, words};
use crate::measure::{Job, digest_file, prepare};
use crate::table::{cell, markdown};
use crate::{Options, Result, scratch, variants};

const TIMEOUT: Duration = Duration::from_secs(600);

/// Each job runs once, since it takes seconds.
pub fn report(options: &Options) -> Result<String> {
    let Some(checkout) = options
        .lambda_8cc
        .as_ref()
        .filter(|_| "lambda-8cc".contains(&options.only))
    else {
        return Ok(String::new());
    };
    eprintln!("lambda-8cc");
    let archive = checkout.join("bin/lambda-8cc.blc.zip");
    let blc = prepare(&words("unzip", "-p", &archive, ""), scratch("8cc.blc"))?;
    let transpiling = Job::new(vec![birb("transpile", &blc, "")], true).run_once(TIMEOUT)?;
    let birds = scratch("8cc.birb");
    std::fs::rename(scratch("output"), &birds)?;
    let (mut rows, mut answer) = (Vec::new(), None);
    for (name, source, flags) in [
        ("BLC", &blc, ""),
        ("BLC, interpreted", &blc, "--engine interpreter"),
        ("birds", &birds, ""),
    ] {
        let compiling = Job::new(vec![birbc(source, "-O1")], true).run_once(TIMEOUT)?;
        let whole = ours(source, "-O1", &format!("--io bytes {flags}"))
            .reading(&checkout.join("examples/putchar.c"));
        let mut job = Job {
            expected: answer.clone(),
            ..whole
        };
        let whole = job.run_once(TIMEOUT)?;
        if answer.is_none() {
            check_executable()?;
            answer = Some(digest_file(&scratch("output"))?);
        }
        job.expected.clone_from(&answer);
        variants::compare("lambda-8cc", &job, options)?;
        rows.push(vec![name.to_owned(), cell(compiling), cell(whole)]);
    }
    rows.push(vec![
        "`birb transpile`".to_owned(),
        String::new(),
        cell(transpiling),
    ]);
    if options.primes {
        let job = ours(&blc, "-O1", "--io bytes").reading(&checkout.join("examples/primes.c"));
        let outcome = job.run_once(TIMEOUT)?;
        check_primes()?;
        rows.push(vec![
            "BLC, on `primes.c`".to_owned(),
            String::new(),
            cell(outcome),
        ]);
    }
    Ok(markdown(&["ms (MB)", "birbc", "in all"], rows))
}

/// Runs the executable, which is for x86 Linux.
fn check_primes() -> Result<()> {
    let program = scratch("primes");
    std::fs::rename(scratch("output"), &program)?;
    prepare(&words("chmod", "+x", &program, ""), scratch("output"))?;
    let printed = std::fs::read_to_string(prepare(&[program.into()], scratch("output"))?)?;
    let primes = (2..=100_u32).filter(|n| (2..*n).all(|d| n % d != 0));
    if printed
        .split_whitespace()
        .eq(primes.map(|prime| prime.to_string()))
    {
        return Ok(());
    }
    Err("the executable for primes.c did not print the primes up to 100".into())
}

/// The README of lambda-8cc gives the length of this program's executable.
fn check_executable() -> Result<()> {
    let executable = std::fs::read(scratch("output"))?;
    if executable.starts_with(b"\x7fELF") && executable.len() == 342 {
        return Ok(());
    }
    Err("lambda-8cc did not write the executable for putchar.c".into())
}
