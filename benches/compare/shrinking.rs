//! The sizes from `birb convert --shrink`, beside those from John Tromp's `blc`, on Tromp's own programs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::contestants::{birb, words};
use crate::measure::Words;
use crate::table::{geometric_mean, markdown};
use crate::{Options, Result};

fn programs_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(programs_in(&path)?);
        } else if path.extension().is_some_and(|ending| ending == "lam") {
            found.push(path);
        }
    }
    Ok(found)
}

fn bits(command: &Words) -> Result<f64> {
    let output = Command::new(&command[0])
        .args(&command[1..])
        .stdin(Stdio::null())
        .output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", output.status).into());
    }
    Ok(output.stdout.trim_ascii().len() as f64)
}

pub fn report(options: &Options) -> Result<String> {
    let Some(tool) = &options.blc else {
        return Ok(String::new());
    };
    let (tool, mut rows) = (tool.canonicalize()?, Vec::new());
    let programs = programs_in(tool.parent().ok_or("the tool is in no folder")?)?;
    let theirs = programs
        .iter()
        .map(|file| bits(&words(&tool, "blc", file, "")));
    let theirs = theirs.collect::<Result<Vec<f64>>>()?;
    for (name, flags) in [
        ("as written", ""),
        ("`--shrink`", "--shrink"),
        ("`--shrink --eta`", "--shrink --eta"),
    ] {
        let ratio = |(file, peer): (&PathBuf, &f64)| {
            Ok(bits(&birb("convert", file, &format!("--to blc {flags}")))? / peer)
        };
        let ratios = programs
            .iter()
            .zip(&theirs)
            .map(ratio)
            .collect::<Result<Vec<f64>>>()?;
        let count = |fits: fn(f64) -> bool| {
            ratios
                .iter()
                .filter(|ratio| fits(**ratio))
                .count()
                .to_string()
        };
        let mean = geometric_mean(&ratios).ok_or("there are no programs beside the tool")?;
        let counts = [
            count(|ratio| ratio < 1.0),
            count(|ratio| ratio == 1.0),
            count(|ratio| ratio > 1.0),
        ];
        rows.push(
            [name.to_owned(), format!("{mean:.3}")]
                .into_iter()
                .chain(counts)
                .collect(),
        );
    }
    Ok(markdown(
        &[
            "our bits ÷ those from `blc`",
            "geometric mean",
            "fewer",
            "as many",
            "more",
        ],
        rows,
    ))
}
