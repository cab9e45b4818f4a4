//! Stream functions: our own, John Tromp's, and LambdaLisp on its examples.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::contestants::{birb, ours, peer};
use crate::measure::{Job, Outcome, digest_file, digest_of, prepare, side_by_side};
use crate::table::{Table, ratios};
use crate::{Options, Result, in_project, scratch};

const LISP_EXAMPLES: [&str; 9] = [
    "arithmetic.cl",
    "backquote.cl",
    "counter.lisp",
    "loop.cl",
    "malloc.lisp",
    "lambdacraft.cl",
    "metacircular.lisp",
    "object-oriented.lisp",
    "reader-macro.cl",
];
/// Each with its file in AIT.
const AIT_PROGRAMS: [(&str, &str); 4] = [
    ("AIT hilbert", "hilbert"),
    ("AIT sort", "lists/sort.lam"),
    ("AIT primes", "characteristic_sequences/primes.lam"),
    ("AIT primes2", "characteristic_sequences/primes2.lam"),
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

/// Ours from BLC, the same interpreted, ours from birds, `uni`, which reads its program from the
/// start of its input, and ours from BLC without fusion.
fn jobs(
    source: &Path,
    input: &Path,
    unit: &str,
    uni_flags: &str,
    options: &Options,
) -> Result<[Option<Job>; 5]> {
    let notation = if unit == "bits" { "blc" } else { "blc8" };
    // A packed program may have data behind its term, which birds cannot carry.
    let (blc, birds) = if source.extension().is_some_and(|ending| ending == "blc8") {
        (source.to_owned(), None)
    } else {
        let converting = birb("convert", source, &format!("--to {notation}"));
        (
            prepare(&converting, scratch(&format!("stream.{notation}")))?,
            Some(prepare(
                &birb("transpile", source, ""),
                scratch("stream.birb"),
            )?),
        )
    };
    let mut both = File::create(scratch("program-and-input"))?;
    std::io::copy(&mut File::open(&blc)?, &mut both)?;
    std::io::copy(&mut File::open(input)?, &mut both)?;
    let uni = options
        .uni
        .as_ref()
        .map(|uni| peer(uni, uni_flags).reading(&scratch("program-and-input")));
    let run = |program: &Path, flags: &str| {
        Some(ours(program, "-O1", &format!("--io {unit} {flags}")).reading(input))
    };
    Ok([
        run(&blc, ""),
        run(&blc, "--engine interpreter"),
        birds.and_then(|birds| run(&birds, "")),
        uni,
        run(&blc, "--no-fusion"),
    ])
}

fn ait_jobs(name: &str, file: &Path, options: &Options) -> Result<[Option<Job>; 5]> {
    let (source, input, unit) = match name {
        "AIT hilbert" => (
            write_scratch("hilbert.blc8", fs::read(file)?)?,
            text(8).collect(),
            "bytes",
        ),
        "AIT sort" => (file.to_owned(), text(2500).collect(), "bytes"),
        _ => {
            let take = r"8192 (\rest head tail z.z head (tail rest)) (\head tail a b.b)";
            let first = format!("\\input.({}\n) input ({take})", fs::read_to_string(file)?);
            (
                write_scratch("sieve.lam", first.bytes())?,
                Vec::new(),
                "bits",
            )
        }
    };
    jobs(
        &source,
        &write_scratch("input", input)?,
        unit,
        if unit == "bits" { "-b" } else { "" },
        options,
    )
}

/// What `uni` prints.
fn answer_of_uni(name: &str, jobs: &[Option<Job>; 5], options: &Options) -> Result<String> {
    let timeout = Duration::from_secs(10 * options.timeout);
    match jobs[3]
        .as_ref()
        .map(|uni| uni.run_once(timeout))
        .transpose()?
    {
        Some(Outcome::Finished(_)) => digest_file(&scratch("output")),
        _ => Err(format!("uni gave no answer to compare with for {name}").into()),
    }
}

/// The sum of 100,000 numbers of up to nine digits, or the counts of 50,000 words, of which up to 4,096 differ.
fn sample_of_std(name: &str) -> Result<(PathBuf, PathBuf, String)> {
    let mut random = fastrand::Rng::with_seed(1);
    let (items, expected): (Vec<String>, String) = if name == "sum" {
        let numbers: Vec<u64> = (0..100_000).map(|_| random.u64(..1_000_000_000)).collect();
        (
            numbers.iter().map(u64::to_string).collect(),
            format!("{}\n", numbers.iter().sum::<u64>()),
        )
    } else {
        let word = |_| String::from_iter((0..4).map(|_| random.char('a'..='h')));
        let (words, mut counts): (Vec<String>, BTreeMap<String, u32>) =
            ((0..50_000).map(word).collect(), BTreeMap::new());
        words
            .iter()
            .for_each(|word| *counts.entry(word.clone()).or_default() += 1);
        let mut rows = Vec::from_iter(counts);
        rows.sort_by_key(|(_, count)| Reverse(*count));
        (
            words,
            rows.iter()
                .map(|(word, count)| format!("{count} {word}\n"))
                .collect(),
        )
    };
    let input = write_scratch("input", items.join("\n").into_bytes())?;
    Ok((
        in_project(&format!("samples/{name}.lam")),
        input,
        digest_of(expected.as_bytes()),
    ))
}

fn own_workload(name: &str) -> Result<(PathBuf, PathBuf, String)> {
    let stream = |file: &str| in_project(&format!("benches/workloads/streams/{file}.lam"));
    let (source, length, transform): (PathBuf, usize, fn(&mut Vec<u8>)) = match name {
        "sum" | "wordcount" => return sample_of_std(name),
        "shout" => (in_project("samples/shout.lam"), 500_000, |text| {
            text.make_ascii_uppercase()
        }),
        "invert" => (stream(name), 500_000, |text| {
            text.iter_mut().for_each(|byte| *byte = !*byte)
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
        columns: vec![
            "BLC",
            "BLC, interpreted",
            "birds",
            "uni.c",
            "BLC, no fusion",
        ],
        rows: Vec::new(),
    };
    let mut add_row = |name: &str, jobs: [Option<Job>; 5], answer: &str| -> Result<()> {
        let jobs = jobs.map(|job| Some(job?.expecting(answer)));
        table
            .rows
            .push((name.to_owned(), side_by_side(name, &jobs, options)?));
        Ok(())
    };
    for name in [
        "shout",
        "invert",
        "reverse",
        "bytesort",
        "primes",
        "sum",
        "wordcount",
    ]
    .into_iter()
    .filter(|name| name.contains(&options.only))
    {
        let (source, input, answer) = own_workload(name)?;
        add_row(name, jobs(&source, &input, "bytes", "", options)?, &answer)?;
    }
    for (name, file) in AIT_PROGRAMS
        .into_iter()
        .filter(|row| row.0.contains(&options.only))
    {
        let Some(checkout) = &options.ait else {
            break;
        };
        let jobs = ait_jobs(name, &checkout.join(file), options)?;
        let answer = answer_of_uni(name, &jobs, options)?;
        add_row(name, jobs, &answer)?;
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
            "bytes",
            "-xx",
            options,
        )?;
        let answer = answer_of_uni(name, &jobs, options)?;
        add_row(name, jobs, &answer)?;
    }
    let set_of = |name: &str| match name {
        _ if LISP_EXAMPLES.contains(&name) => "LambdaLisp",
        _ if name.starts_with("AIT") => "AIT",
        _ => "streams",
    };
    let table = &table;
    let summary = ["streams", "AIT", "LambdaLisp"]
        .into_iter()
        .flat_map(|set| {
            [(3, 0), (3, 2), (2, 0), (0, 4)]
                .map(|(slow, fast)| table.ratio(slow, fast, set, |name| set_of(name) == set))
        });
    Ok([ratios(summary), table.times()].join("\n"))
}
