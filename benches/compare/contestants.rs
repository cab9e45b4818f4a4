//! The command lines of our own commands and the peers.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::measure::{Job, Words, digest_file, hexadecimal, read_in_pieces};
use crate::{Result, scratch};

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
