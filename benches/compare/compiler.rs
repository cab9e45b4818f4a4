//! lambda-8cc, a C compiler of 40 million bits, as it compiles a C program.

use std::time::Duration;

use crate::contestants::{birb, birbc, ours, words};
use crate::measure::{Job, digest_file, prepare};
use crate::table::{cell, markdown};
use crate::{Options, Result, scratch};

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
    let birds = prepare(&birb("transpile", &blc, ""), scratch("8cc.birb"))?;
    let (mut rows, mut answer) = (Vec::new(), None);
    for (name, source, flags) in [
        ("BLC", &blc, ""),
        ("BLC, interpreted", &blc, "--engine interpreter"),
        ("birds", &birds, ""),
    ] {
        let compiling = Job::new(vec![birbc(source, "-O1")], true).run_once(TIMEOUT)?;
        let whole = ours(source, "-O1", &format!("--io bytes {flags}"))
            .reading(&checkout.join("examples/putchar.c"));
        let whole = Job {
            expected: answer.clone(),
            ..whole
        }
        .run_once(TIMEOUT)?;
        if answer.is_none() {
            check_executable()?;
            answer = Some(digest_file(&scratch("output"))?);
        }
        rows.push(vec![name.to_owned(), cell(compiling), cell(whole)]);
    }
    Ok(markdown(&["ms (MB)", "birbc", "birbc and birbvm"], rows))
}

/// The README of lambda-8cc gives the length of this program's executable.
fn check_executable() -> Result<()> {
    let executable = std::fs::read(scratch("output"))?;
    if executable.starts_with(b"\x7fELF") && executable.len() == 342 {
        return Ok(());
    }
    Err("lambda-8cc did not write the executable for putchar.c".into())
}
