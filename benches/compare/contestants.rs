//! The command lines of our own commands, the baselines and the peers.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use sha2::{Digest, Sha256};

use crate::measure::{Job, Words, digest_file, hexadecimal, prepare, read_in_pieces};
use crate::{Result, in_project, scratch};

pub fn words(program: impl AsRef<OsStr>, before: &str, file: &Path, after: &str) -> Words {
    let split = |text: &str| {
        text.split_whitespace()
            .map(OsString::from)
            .collect::<Words>()
    };
    let file = (!file.as_os_str().is_empty()).then(|| file.into());
    [
        vec![program.as_ref().to_owned()],
        split(before),
        Vec::from_iter(file),
        split(after),
    ]
    .concat()
}

pub fn birb(command: &str, file: &Path, flags: &str) -> Words {
    words(env!("CARGO_BIN_EXE_birb"), command, file, flags)
}

pub fn birbc(source: &Path, level: &str) -> Words {
    [
        words(env!("CARGO_BIN_EXE_birbc"), level, source, "-o"),
        vec![scratch("program.birbo").into()],
    ]
    .concat()
}

/// `birbc`, then `birbvm`.
pub fn ours(source: &Path, level: &str, run_flags: &str) -> Job {
    Job::new(
        vec![
            birbc(source, level),
            words(
                env!("CARGO_BIN_EXE_birbvm"),
                "",
                &scratch("program.birbo"),
                run_flags,
            ),
        ],
        true,
    )
}

pub fn peer(program: &Path, flags: &str) -> Job {
    Job::new(vec![words(program, flags, Path::new(""), "")], false)
}

/// A scratch file that is made from `source`, under a name that changes when `source` does.
pub fn derived_from(source: &Path, ending: &str) -> Result<PathBuf> {
    Ok(scratch(&format!(
        "{}.{ending}",
        &digest_file(source)?[..16]
    )))
}

fn build_with_ghc(source: &Path) -> Result<Job> {
    let program = derived_from(source, "ghc")?;
    if !program.exists() {
        let output: Words = vec![
            "-outputdir".into(),
            derived_from(source, "objects")?.into(),
            "-o".into(),
            program.clone().into(),
        ];
        prepare(
            &[words("ghc", "-O2 -rtsopts", source, ""), output].concat(),
            scratch("ghc.log"),
        )?;
    }
    Ok(peer(&program, "+RTS -A32m"))
}

/// The native program and the interpreter for a BLC file, if `ghc` is installed.
pub fn ghc_baselines(blc: &Path) -> Result<[Option<Job>; 2]> {
    if Command::new("ghc").arg("--version").output().is_err() {
        return Ok([None, None]);
    }
    let generate = [
        words(
            "python3",
            "",
            &in_project("benches/baselines/to-haskell"),
            "",
        ),
        vec![blc.into()],
    ]
    .concat();
    let native = build_with_ghc(&prepare(&generate, scratch("Native.hs"))?)?;
    Ok([
        Some(native),
        Some(build_with_ghc(&in_project("benches/baselines/Interp.hs"))?.reading(blc)),
    ])
}

/// `nf.c` prints a backslash for a lambda, a backtick for an application, and one character, counted
/// from `0`, for an index.
pub fn digest_nf_output(path: &Path) -> Result<String> {
    let mut blc = Sha256::new();
    read_in_pieces(path, |piece| {
        for &symbol in piece {
            match symbol {
                b'\\' => blc.update("00"),
                b'`' => blc.update("01"),
                b'0'.. => blc.update("1".repeat(usize::from(symbol - b'0') + 1) + "0"),
                _ => blc.update([symbol]),
            }
        }
    })?;
    Ok(hexadecimal(blc))
}
