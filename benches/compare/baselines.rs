//! The same terms for other systems. One that GHC builds is `None` if `ghc` is not installed.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::contestants::{derived_from, peer, words};
use crate::measure::{Job, Words, prepare};
use crate::{Result, in_project, scratch};

fn has_ghc() -> bool {
    Command::new("ghc").arg("--version").output().is_ok()
}

fn build(source: &Path, run_flags: &str) -> Result<Option<Job>> {
    if !has_ghc() {
        return Ok(None);
    }
    let program = derived_from(source, "ghc")?;
    if !program.exists() {
        let objects = derived_from(source, "objects")?;
        let output: Words = vec![
            "-outputdir".into(),
            objects.into(),
            "-o".into(),
            program.clone().into(),
        ];
        prepare(
            &[words("ghc", "-O2 -rtsopts", source, ""), output].concat(),
            scratch("ghc.log"),
        )?;
    }
    Ok(Some(peer(&program, run_flags)))
}

fn translate(script: &str, blc: &Path, flags: &str, output: &str) -> Result<PathBuf> {
    let script = in_project(&format!("benches/baselines/{script}"));
    let command = [
        words("python3", "", &script, ""),
        words(blc, flags, Path::new(""), ""),
    ];
    prepare(&command.concat(), scratch(output))
}

fn generate(script: &str, blc: &Path, script_flags: &str, run_flags: &str) -> Result<Option<Job>> {
    if !has_ghc() {
        return Ok(None);
    }
    build(
        &translate(script, blc, script_flags, "Generated.hs")?,
        run_flags,
    )
}

/// The result must be a `boolean` or a `numeral`.
pub fn hvm4(program: &Path, blc: &Path, result: &str) -> Result<Job> {
    let source = translate("to-hvm4", blc, result, "main.hvm4")?;
    Ok(Job::new(vec![words(program, "", &source, "")], false))
}

/// The term with a constructor around each lambda, which can print any normal form.
pub fn tagged(blc: &Path) -> Result<Option<Job>> {
    generate("to-haskell-tagged", blc, "", "+RTS -A32m")
}

pub fn interpreter(blc: &Path) -> Result<Option<Job>> {
    Ok(
        build(&in_project("benches/baselines/Interp.hs"), "+RTS -A32m")?
            .map(|job| job.reading(blc)),
    )
}

/// The bare term, whose result must be a `boolean` or a `numeral`. It gets the better of two nurseries.
pub fn tagless(blc: &Path, result: &str) -> Result<Option<Job>> {
    let [small, large] =
        ["+RTS -A1m", "+RTS -A4m"].map(|flags| generate("to-haskell-tagless", blc, result, flags));
    small?
        .zip(large?)
        .map(|(small, large)| Job::faster_of([small, large]))
        .transpose()
}

/// The workload's algorithm, written with data types in this module.
pub fn typed(module: &str, workload: &str) -> Result<Option<Job>> {
    build(
        &in_project(&format!("benches/baselines/{module}.hs")),
        &format!("{workload} +RTS -A1m"),
    )
}
