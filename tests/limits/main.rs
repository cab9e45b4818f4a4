//! The commands hold to their limits, by the memory that the system saw them use and the work that
//! they can be seen to have done.
//!
//! A child's peak memory starts from its parent's, so these tests are a small program of their own.
#![cfg(target_os = "linux")]

mod commands;

use std::io::{self, Read};
use std::process::{Command, Stdio};

use wait4::Wait4;

const MIB: u64 = 1 << 20;
/// For the pages of the program's own code that a trivial run does not touch, and fixed buffers.
const SLACK_BYTES: u64 = 4 * MIB;
/// A step moves 256 words, and allocates three for each argument.
const BYTES_PER_STEP: u64 = 4096;
const LONG_NAME: usize = 100_000;

#[derive(Debug)]
struct Ran {
    status: Option<i32>,
    printed_bytes: u64,
    errors: String,
    peak_bytes: u64,
}

impl Ran {
    fn statistic(&self, name: &str) -> Option<u64> {
        let value = self
            .errors
            .lines()
            .find_map(|line| line.strip_prefix(name))?;
        value.split_whitespace().next()?.parse().ok()
    }
}

/// Runs the words in a folder with these files. Standard input is the first of them.
fn run(words: &str, files: &[(&str, &[u8])]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in files {
        std::fs::write(folder.path().join(name), contents).unwrap();
    }
    let mut words = words.split_whitespace();
    let program =
        std::path::Path::new(env!("CARGO_BIN_EXE_birb")).with_file_name(words.next().unwrap());
    let errors = folder.path().join("errors");
    let mut child = Command::new(program)
        .args(words)
        // Only work that takes no fuel gets this far.
        .args(["--timeout", "120"])
        .current_dir(folder.path())
        .env("BIRB_HISTORY", "history")
        .stdin(std::fs::File::open(folder.path().join(files[0].0)).unwrap())
        .stdout(Stdio::piped())
        .stderr(std::fs::File::create(&errors).unwrap())
        .spawn()
        .unwrap();
    let printed_bytes = io::copy(&mut child.stdout.take().unwrap(), &mut io::sink()).unwrap();
    let used = child.wait4().unwrap();
    let mut start = Vec::new();
    std::fs::File::open(errors)
        .unwrap()
        .take(4000)
        .read_to_end(&mut start)
        .unwrap();
    Ran {
        status: used.status.code(),
        printed_bytes,
        errors: String::from_utf8_lossy(&start).into_owned(),
        peak_bytes: used.rusage.maxrss,
    }
}

#[track_caller]
fn run_within(words: &str, files: &[(&str, &[u8])], mebibytes: u64, steps: u64) -> Ran {
    let idle = run("birb run idle.lam", &[("idle.lam", b"3 3")]).peak_bytes;
    let ran = run(
        &format!("{words} --max-memory {mebibytes}M --max-steps {steps}"),
        files,
    );
    let source = String::from_utf8_lossy(files[0].1).replace(&"N".repeat(LONG_NAME), "NAME");
    let case = format!("{words}, {mebibytes}M, {steps} steps, on {source:.300}: {ran:?}");
    assert!(
        ran.status.is_some_and(|status| status != 101) && !ran.errors.contains("time limit"),
        "{case}"
    );
    assert!(
        ran.peak_bytes <= idle + mebibytes * MIB + SLACK_BYTES,
        "{case}"
    );
    let taken = ran.statistic("steps:").unwrap_or(steps);
    let mut most = BYTES_PER_STEP * taken + 4 * files[0].1.len() as u64 + (1 << 16);
    if words.starts_with("birb reduce") {
        // It first prints the program, with its numerals written out.
        most += run(&format!("{words} --max-steps 1"), files).printed_bytes;
    }
    assert!(
        taken <= steps
            && ran
                .printed_bytes
                .max(ran.statistic("allocated:").unwrap_or(0))
                <= most,
        "{case}"
    );
    ran
}

/// Each is a function of `t`, and makes something grow: a stack, a table, a name, a row or a number.
fn random_layer(random: &mut fastrand::Rng, long_name: &str) -> String {
    let row = |prefix: &str, count: usize| {
        (0..count)
            .map(|nth| format!(" {prefix}{nth}"))
            .collect::<String>()
    };
    let width = [3, 200, 300, 3000][random.usize(..4)];
    match random.u8(..14) {
        0 => "f t".to_owned(),
        1 => "f t t".to_owned(),
        2 => "t t".to_owned(),
        3 => "t f".to_owned(),
        4 => r"\y.t".to_owned(),
        5 => r"\y.y f t".to_owned(),
        6 => r"\y.y t (\z.z t y)".to_owned(),
        7 => r"\l n.n (t l n) (t l n)".to_owned(),
        8 => format!("{long_name} t"),
        9 => format!(r"\{}.v0 t", row("v", width)),
        10 => format!("t{}", " f".repeat(width)),
        11 => format!(r"(\{}.f t) t", row("v", width)),
        12 => format!(
            r"(\u.{}) ({})",
            random_layer(random, long_name),
            random_layer(random, long_name)
        ),
        _ => format!(
            r"(\t.{}) ({})",
            random_layer(random, long_name),
            random_layer(random, long_name)
        ),
    }
}

fn random_program(random: &mut fastrand::Rng, long_name: &str) -> String {
    let layer = format!(r"(\t.{})", random_layer(random, long_name));
    let repeat = ["12", "5000", "300000", "22 2", "60 3", "endless", "growing"][random.usize(..7)];
    format!(
        r"\f.let endless g x = g (endless g x); growing g x = growing g (g x) in {repeat} {layer} f"
    )
}

#[test]
fn generated_programs_hold_to_small_limits_in_every_format_and_command() {
    const FORMATS: [&str; 8] = [
        "birb", "debruijn", "lambda", "blc", "value", "size", "shared", "tromp",
    ];
    let effort: u64 = std::env::var("BIRB_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap());
    let (long_name, mut endings) = ("N".repeat(LONG_NAME), [0; 3]);
    for seed in 0..216 * effort {
        let random = &mut fastrand::Rng::with_seed(seed);
        let kind = seed as usize % 18;
        let name = if [1, 2, 4, 6, 9, 10].contains(&kind) {
            &long_name
        } else {
            "f"
        };
        let mut first = random_program(random, name);
        // The same term by another route, which the two sides cannot share at `-O0`.
        let second = first
            .replace("in ", r"in (\n g.n (\x.g x)) (")
            .replacen(r" (\t.", r") (\t.", 1);
        let flags = ["", "-O0", "--no-fusion", "--engine interpreter"][random.usize(..4)];
        let count = [3, 14, 40][random.usize(..3)];
        let words = match kind {
            0..7 => format!("birb run a.lam --stats --format {} {flags}", FORMATS[kind]),
            7 => format!(
                "birb run a.lam --stats --eta --format {}",
                FORMATS[random.usize(..7)]
            ),
            8 => format!(
                "birb run a.lam --stats --io {} {flags}",
                ["bits", "bytes"][random.usize(..2)]
            ),
            9 => "birb equal a.lam b.lam -O0".to_owned(),
            10 => "birb equal a.lam b.lam".to_owned(),
            11 => "birb equal a.lam b.lam --eta".to_owned(),
            12 => "birb reduce a.lam".to_owned(),
            13 => "birb draw a.lam --normal-form".to_owned(),
            14 => "birb repl --lang lambda".to_owned(),
            15 => "birb run a.lam --lang lazyk --stats".to_owned(),
            16 => "birb run a.lam --lang oiseau --stats".to_owned(),
            _ => "birb run a.lam --lang lazybird --show-result".to_owned(),
        };
        match kind {
            15 => {
                first = format!(
                    "K({}I)",
                    "SII(SS(SK)(SS(SK)(SK)))(".repeat(count) + &")".repeat(count)
                )
            }
            16 => {
                first = format!(
                    "{}{count} {} (^tu.ut{}) g",
                    ["", "@", "g == ", "``"][random.usize(..4)],
                    random.u8(2..5),
                    ["", "t"][random.usize(..2)]
                )
            }
            17 => {
                first = format!(
                    "{}a",
                    ["`^x^y`xx", "`^x``axx", "`^x^y``yx.z"][random.usize(..3)].repeat(count)
                )
            }
            _ => {}
        }
        let (mebibytes, steps) = (
            [1, 4, 12][random.usize(..3)],
            [100, 30_000, 1_000_000][random.usize(..3)],
        );
        let files = [("a.lam", first.as_bytes()), ("b.lam", second.as_bytes())];
        let errors = run_within(&words, &files, mebibytes, steps).errors;
        endings[["out of memory", "limit of"]
            .iter()
            .position(|cause| errors.contains(cause))
            .unwrap_or(2)] += 1;
    }
    assert!(
        endings.iter().all(|count| *count >= 20),
        "{endings:?} ran out of memory, of steps, and of neither"
    );
}

#[test]
fn a_function_of_huge_arity_is_charged_and_takes_fuel() {
    let code = [1, 0, 10, 3, 0, 0, 1 << 26, 10, 2];
    let words = [
        &[0, 0, 0, 1, 0, 0, 0, 0, 0, 4 * code.len() as u32, 0][..],
        &code,
    ]
    .concat();
    let payload: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let (checksum, length) = (
        crc32fast::hash(&payload).to_le_bytes(),
        (payload.len() as u64).to_le_bytes(),
    );
    let file = [
        &b"\x89BIRBO\r\n\x01\0\0\0"[..],
        &checksum,
        &length,
        &payload,
    ]
    .concat();
    let files = [("huge.birbo", &file[..])];
    assert!(
        run_within("birbvm huge.birbo", &files, 16, 10)
            .errors
            .contains("out of memory")
    );
    let ran = run_within("birbvm huge.birbo", &files, 4096, 10);
    assert!(
        ran.errors.contains("limit of 10 steps") && ran.peak_bytes < 64 * MIB,
        "{ran:?}"
    );
}

#[test]
fn long_names_are_written_as_they_come_in_every_format() {
    let source = format!(r"5000 (\x.{} x) a", "N".repeat(LONG_NAME));
    for format in ["shared", "value", "lambda", "debruijn", "lambda --eta"] {
        let ran = run_within(
            &format!("birb run a.lam --format {format}"),
            &[("a.lam", source.as_bytes())],
            8,
            1_000_000,
        );
        assert!(
            ran.status == Some(0) && ran.printed_bytes > 5000 * LONG_NAME as u64,
            "{ran:?}"
        );
    }
}

#[test]
fn a_tower_of_lambdas_prints_in_the_memory_that_is_enough_without_fusion() {
    for source in [r"\a.20 2 (\x y.y a x) a", r"\a.20 2 (\x y.a x) a"] {
        for flags in ["", "--no-fusion"] {
            let ran = run_within(
                &format!("birb run a.lam {flags}"),
                &[("a.lam", source.as_bytes())],
                24,
                10_000_000,
            );
            assert_eq!(ran.status, Some(0), "{ran:?}");
        }
    }
}
