//! The busy beaver search over binary lambda calculus, beside John Tromp's `BB.lhs`.

use std::io::{BufRead, BufReader};
use std::ops::RangeInclusive;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::search::search;
use crate::table::{figure, markdown};
use crate::{Options, Result};

const LENGTHS: RangeInclusive<u32> = 32..=35;
/// From his table: how many terms of each length have a normal form, and the largest.
const KNOWN: [(u64, &str); 4] = [
    (975_507, "298"),
    (1_757_787, "1812"),
    (3_278_660, "327686"),
    (5_961_402, "38127987424941"),
];

struct Sweep {
    seconds: f64,
    undecided: u64,
}

/// It goes through all lengths from 0, with a line for each, after one for each term that it gives up on.
fn run_peer(program: &Path) -> Result<Vec<Sweep>> {
    let (reader, writer) = std::io::pipe()?;
    let mut child = Command::new(program)
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .spawn()?;
    let (mut sweeps, mut started, mut undecided) = (Vec::new(), Instant::now(), 0);
    for line in BufReader::new(reader).lines() {
        if line?.starts_with("-- TODO") {
            undecided += 1;
            continue;
        }
        let seconds = started.elapsed().as_secs_f64();
        sweeps.push(Sweep { seconds, undecided });
        (started, undecided) = (Instant::now(), 0);
        if sweeps.len() > *LENGTHS.end() as usize {
            break;
        }
    }
    child.kill()?;
    child.wait()?;
    if sweeps.len() <= *LENGTHS.end() as usize {
        return Err("BB ended early".into());
    }
    Ok(sweeps.split_off(*LENGTHS.start() as usize))
}

fn run_ours(length: u32, (normalised, largest): (u64, &str)) -> Result<Sweep> {
    let (seconds, _, report) = search(&format!("--lang blc --length {length} --threads 1"))?;
    if report["normalised"] != normalised || report["busiest"]["programs"][0]["bits"] != largest {
        return Err(format!("the terms of {length} bits do not match the table").into());
    }
    let undecided = report["undecided"].as_u64().ok_or("no count")?;
    Ok(Sweep { seconds, undecided })
}

/// Each runs once, since the peer takes minutes.
pub fn report(options: &Options) -> Result<String> {
    eprintln!("busy beavers");
    let with_total = |mut sweeps: Vec<Sweep>| {
        sweeps.push(Sweep {
            seconds: sweeps.iter().map(|sweep| sweep.seconds).sum(),
            undecided: sweeps.iter().map(|sweep| sweep.undecided).sum(),
        });
        sweeps
    };
    let ours = LENGTHS
        .zip(KNOWN)
        .map(|(length, known)| run_ours(length, known));
    let ours = with_total(ours.collect::<Result<_>>()?);
    let peer = options
        .bb
        .as_deref()
        .map(run_peer)
        .transpose()?
        .map(with_total);
    let names = LENGTHS
        .map(|length| length.to_string())
        .chain(["all".to_owned()]);
    let rows = names.zip(&ours).enumerate().map(|(nth, (name, own))| {
        let mut row = vec![name, figure(own.seconds), own.undecided.to_string()];
        if let Some(other) = peer.as_ref().map(|sweeps| &sweeps[nth]) {
            let ratio = other.seconds / own.seconds;
            row.extend([
                figure(other.seconds),
                other.undecided.to_string(),
                figure(ratio),
            ]);
        }
        row
    });
    let header = [
        "bits",
        "our seconds",
        "undecided",
        "BB.lhs, seconds",
        "undecided",
        "BB.lhs ÷ ours",
    ];
    Ok(markdown(
        &header[..if peer.is_some() { 6 } else { 3 }],
        rows,
    ))
}
