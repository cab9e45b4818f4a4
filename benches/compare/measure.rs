//! Running processes, timing them, and checking what they print.

use std::ffi::OsString;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use wait4::Wait4;

use crate::{Options, Result, scratch, variants};

/// A job whose runs add up to less than this is run more often, up to ten times as often.
const LEAST_SECONDS: f64 = 1.0;

pub type Words = Vec<OsString>;

#[derive(Clone)]
pub struct Job {
    /// Run in turn and timed together. The last one prints the answer.
    pub commands: Vec<Words>,
    pub input: Option<PathBuf>,
    /// Turns what it prints into the digest of its answer.
    pub digest: fn(&Path) -> Result<String>,
    pub expected: Option<String>,
    /// A wrong answer of ours fails the benchmark. A peer's is only reported.
    pub is_ours: bool,
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
    pub is_right: bool,
}

#[derive(Clone, Copy)]
pub enum Outcome {
    Finished(Cost),
    Crashed,
    TimedOut,
    NotRun,
}

impl Outcome {
    /// The time of a run that gave the right answer.
    pub fn seconds(self) -> Option<f64> {
        match self {
            Self::Finished(cost) if cost.is_right => Some(cost.seconds),
            _ => None,
        }
    }
}

pub fn digest_of(bytes: &[u8]) -> String {
    hexadecimal(Sha256::new_with_prefix(bytes))
}

pub fn hexadecimal(hasher: Sha256) -> String {
    hasher
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// Reads in pieces: a child's peak memory starts from this process's own, so that must stay small.
pub fn read_in_pieces(path: &Path, mut each: impl FnMut(&[u8])) -> Result<()> {
    let mut file = BufReader::new(File::open(path)?);
    while let piece @ [_, ..] = file.fill_buf()? {
        let length = piece.len();
        each(piece);
        file.consume(length);
    }
    Ok(())
}

pub fn digest_file(path: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    read_in_pieces(path, |piece| hasher.update(piece))?;
    Ok(hexadecimal(hasher))
}

/// Runs a command that must succeed, with its output going to a file.
pub fn prepare(words: &[OsString], output: PathBuf) -> Result<PathBuf> {
    let status = Command::new(&words[0])
        .args(&words[1..])
        .stdout(File::create(&output)?)
        .status();
    match status {
        Ok(status) if status.success() => Ok(output),
        _ => {
            std::fs::remove_file(output)?;
            Err(format!("{words:?} failed: {status:?}").into())
        }
    }
}

impl Job {
    pub fn new(commands: Vec<Words>, is_ours: bool) -> Self {
        Self {
            commands,
            input: None,
            digest: digest_file,
            expected: None,
            is_ours,
        }
    }

    pub fn expecting(self, digest: &str) -> Self {
        Self {
            expected: Some(digest.to_owned()),
            ..self
        }
    }

    pub fn reading(self, input: &Path) -> Self {
        Self {
            input: Some(input.to_owned()),
            ..self
        }
    }

    /// Whichever is faster at its best of three runs.
    pub fn faster_of(jobs: [Self; 2]) -> Result<Self> {
        let mut best = [f64::INFINITY; 2];
        for nth in [0, 1].repeat(3) {
            let seconds = jobs[nth].run_once(Duration::from_secs(60))?.seconds();
            best[nth] = best[nth].min(seconds.unwrap_or(f64::INFINITY));
        }
        let [first, second] = jobs;
        Ok(if best[0] <= best[1] { first } else { second })
    }

    /// Leaves what the last command printed in the scratch files `output` and `errors`.
    pub fn run_once(&self, timeout: Duration) -> Result<Outcome> {
        let mut cost = Cost {
            seconds: 0.0,
            megabytes: 0.0,
            is_right: true,
        };
        // Replacing a file waits for the disk, and a first compilation does not.
        let _ = std::fs::remove_file(scratch("program.birbo"));
        for words in &self.commands {
            let mut command = Command::new(&words[0]);
            let input = self
                .input
                .as_ref()
                .map(File::open)
                .transpose()?
                .map_or(Stdio::null(), Stdio::from);
            let _ = ["output", "errors"].map(|name| std::fs::remove_file(scratch(name)));
            command
                .args(&words[1..])
                .stdin(input)
                .stdout(File::create(scratch("output"))?)
                .stderr(File::create(scratch("errors"))?);
            let (finished, watched) = mpsc::channel::<u32>();
            let watchdog = std::thread::spawn(move || {
                let Ok(child) = watched.recv() else {
                    return false;
                };
                watched.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout)
                    && Command::new("sh")
                        .args(["-c", &format!("kill -9 {child}")])
                        .status()
                        .is_ok()
            });
            let started = Instant::now();
            let child = command
                .spawn()
                .map_err(|cause| format!("cannot run {:?}: {cause}", words[0]))?;
            finished.send(child.id())?;
            let used = child.wait4()?;
            cost.seconds += started.elapsed().as_secs_f64();
            cost.megabytes = cost.megabytes.max(used.rusage.maxrss as f64 / 1e6);
            drop(finished);
            if watchdog.join().map_err(|_| "the watchdog failed")? {
                return Ok(Outcome::TimedOut);
            }
            match used.status.code() {
                Some(0) => {}
                _ if self.is_ours => {
                    return Err(format!("{words:?} failed: {}", used.status).into());
                }
                _ => return Ok(Outcome::Crashed),
            }
        }
        if let Some(expected) = &self.expected {
            cost.is_right = (self.digest)(&scratch("output"))? == *expected;
        }
        if self.is_ours && !cost.is_right {
            return Err(format!("wrong answer from {:?}", self.commands).into());
        }
        Ok(Outcome::Finished(cost))
    }
}

/// Runs the jobs in rotation, so that noise falls on all alike. Gives median time and peak memory.
/// If the options ask for [`variants`], our jobs run beside those instead.
pub fn side_by_side(name: &str, jobs: &[Option<Job>], options: &Options) -> Result<Vec<Outcome>> {
    eprintln!("{name}");
    let mut outcomes = vec![Outcome::NotRun; jobs.len()];
    if options.has_variants() {
        for job in jobs.iter().flatten().filter(|job| job.is_ours) {
            variants::compare(name, job, options)?;
        }
        return Ok(outcomes);
    }
    let mut costs: Vec<Vec<Cost>> = vec![Vec::new(); jobs.len()];
    for round in 0..10 * options.runs {
        for ((job, outcome), costs) in jobs.iter().zip(&mut outcomes).zip(&mut costs) {
            let wants_more = round < options.runs
                || costs.iter().map(|cost| cost.seconds).sum::<f64>() < LEAST_SECONDS;
            if let (Some(job), Outcome::NotRun, true) = (job, *outcome, wants_more) {
                match job.run_once(Duration::from_secs(options.timeout))? {
                    Outcome::Finished(cost) => costs.push(cost),
                    failure => *outcome = failure,
                }
            }
        }
    }
    for (outcome, mut costs) in outcomes.iter_mut().zip(costs) {
        if matches!(outcome, Outcome::NotRun) && !costs.is_empty() {
            costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            *outcome = Outcome::Finished(Cost {
                seconds: costs[costs.len() / 2].seconds,
                megabytes: costs.iter().map(|cost| cost.megabytes).fold(0.0, f64::max),
                is_right: costs.iter().all(|cost| cost.is_right),
            });
        }
    }
    Ok(outcomes)
}
