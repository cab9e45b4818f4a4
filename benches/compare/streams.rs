//! Stream functions, and LambdaLisp's examples.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::contestants::{birb, ours, peer};
use crate::measure::{Job, Outcome, digest_file, digest_of, prepare, side_by_side};
use crate::table::{Table, ratios};
use crate::{Options, Result, in_project, scratch};

const LISP_EXAMPLES: [&str; 8] = [
    "arithmetic.cl",
    "backquote.cl",
    "counter.lisp",
    "loop.cl",
    "malloc.lisp",
    "metacircular.lisp",
    "object-oriented.lisp",
    "reader-macro.cl",
];
const PRIME_BYTES: usize = 4000;

pub fn text(length: usize) -> impl Iterator<Item = u8> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(move |_| random.u8(b' '..=b'~'))
}

pub fn write_scratch(name: &str, bytes: impl IntoIterator<Item = u8>) -> Result<PathBuf> {
    let mut file = BufWriter::new(File::create(scratch(name))?);
    bytes
        .into_iter()
        .try_for_each(|byte| file.write_all(&[byte]))?;
    file.flush()?;
    Ok(scratch(name))
}

/// Ours from BLC and from birds, and `uni`, which reads its program from the start of its input.
fn jobs(
    source: &Path,
    input: &Path,
    uni_flags: &str,
    options: &Options,
) -> Result<[Option<Job>; 3]> {
    let packed = prepare(
        &birb("convert", source, "--to blc8"),
        scratch("stream.blc8"),
    )?;
    let birds = prepare(&birb("transpile", source, ""), scratch("stream.birb"))?;
    let mut both = File::create(scratch("program-and-input"))?;
    std::io::copy(&mut File::open(&packed)?, &mut both)?;
    std::io::copy(&mut File::open(input)?, &mut both)?;
    let uni = options
        .uni
        .as_ref()
        .map(|uni| peer(uni, uni_flags).reading(&scratch("program-and-input")));
    let [packed, birds] =
        [packed, birds].map(|program| Some(ours(&program, "-O1", "--io bytes").reading(input)));
    Ok([packed, birds, uni])
}

fn own_workload(name: &str) -> Result<(PathBuf, PathBuf, String)> {
    let stream = |file: &str| in_project(&format!("benches/workloads/streams/{file}.lam"));
    let (source, length, transform): (PathBuf, usize, fn(&mut Vec<u8>)) = match name {
        "shout" => (in_project("samples/shout.lam"), 500_000, |text| {
            text.make_ascii_uppercase()
        }),
        "reverse" => (stream(name), 500_000, |text| text.reverse()),
        "bytesort" => (stream(name), 50_000, |text| text.sort_unstable()),
        _ => {
            let primes = fs::read_to_string(in_project("samples/primes.lam"))?;
            let take_one = r"\take list.list \head tail z.z head (take tail)";
            let first = format!(
                r"\input.{} (100 ({take_one})) (\_ a b.b) (({primes}) input)",
                PRIME_BYTES / 100
            );
            (write_scratch("primes.lam", first.bytes())?, 0, |text| {
                let primes = (2_u32..).filter(|n| (2..*n).all(|d| n % d != 0));
                text.extend(
                    primes
                        .flat_map(|prime| format!("{prime}\n").into_bytes())
                        .take(PRIME_BYTES),
                );
            })
        }
    };
    let mut expected: Vec<u8> = text(length).collect();
    transform(&mut expected);
    Ok((
        source,
        write_scratch("input", text(length))?,
        digest_of(&expected),
    ))
}

pub fn report(options: &Options) -> Result<String> {
    let mut table = Table {
        columns: vec!["BLC", "birds", "uni.c"],
        rows: Vec::new(),
    };
    let mut add_row = |name: &str, jobs: [Option<Job>; 3], answer: &str| -> Result<()> {
        let jobs = jobs.map(|job| Some(job?.expecting(answer)));
        table
            .rows
            .push((name.to_owned(), side_by_side(name, &jobs, options)?));
        Ok(())
    };
    for name in ["shout", "reverse", "bytesort", "primes"]
        .into_iter()
        .filter(|name| name.contains(&options.only))
    {
        let (source, input, answer) = own_workload(name)?;
        add_row(name, jobs(&source, &input, "", options)?, &answer)?;
    }
    for name in LISP_EXAMPLES
        .into_iter()
        .filter(|name| name.contains(&options.only))
    {
        let Some(checkout) = &options.lambdalisp else {
            break;
        };
        // With less memory to start from, uni crashes while it parses so large a program.
        let jobs = jobs(
            &checkout.join("bin/lambdalisp.blc"),
            &checkout.join("examples").join(name),
            "-xx",
            options,
        )?;
        match jobs[2]
            .as_ref()
            .map(|uni| uni.run_once(Duration::from_secs(options.timeout)))
            .transpose()?
        {
            Some(Outcome::Finished(_)) => add_row(name, jobs, &digest_file(&scratch("output"))?)?,
            _ => return Err(format!("uni gave no answer to compare with for {name}").into()),
        }
    }
    let sets = [("streams", false), ("LambdaLisp", true)];
    let summary = sets.into_iter().flat_map(|(set, is_lisp)| {
        [0, 1].map(|column| {
            table.ratio(2, column, set, |name| {
                LISP_EXAMPLES.contains(&name) == is_lisp
            })
        })
    });
    Ok([ratios(summary), table.times()].join("\n"))
}
