//! Checkpoints: saves the result file of a running search at intervals, and resumes a search from that file.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::cli::output::tell;
use crate::error::{Error, Result, printable};
use crate::search::Results;

const SAVE_INTERVAL: Duration = Duration::from_secs(2);

/// The default name of a search's result file. It has a hash of the search's parameters, and the shard, so
/// that running the same command again finds the file and resumes.
pub fn default_path(results: &Results) -> PathBuf {
    let question =
        crc32fast::hash(&serde_json::to_vec(&results.question).expect("a question is plain data"));
    format!(
        "birb-search-{question:08x}.{}-of-{}.json",
        results.shard.index, results.shard.count
    )
    .into()
}

/// The name of the checkpoint file for `birb search retry`. It has a hash of `fresh`, the results that the
/// retry starts from, so that running the same command again finds the file.
pub fn retry_path(fresh: &Results) -> PathBuf {
    let start = crc32fast::hash(&serde_json::to_vec(fresh).expect("results are plain data"));
    format!("birb-retry-{start:08x}.json").into()
}

/// Returns the results saved at `path`, or `fresh` if there is no such file. Fails if the file is from
/// another search or shard.
pub fn resume(fresh: Results, path: &Path) -> Result<Results> {
    if !path.is_file() {
        return Ok(fresh);
    }
    let saved = Results::load(path)?;
    if let Some(cause) = fresh
        .mismatch(&saved)
        .or((fresh.shard != saved.shard).then_some("it is another shard"))
    {
        return Err(Error::input(format!(
            "cannot resume from this file: {cause}; remove it, or name another with -o"
        ))
        .in_file(path));
    }
    tell(format_args!(
        "resuming from {}",
        printable(&path.to_string_lossy())
    ));
    Ok(saved)
}

/// Returns a function to call often during a search. It saves the results to `path` whenever enough time has
/// passed since the last save.
pub fn saver(path: &Path) -> impl FnMut(&Results) {
    let mut next_save = Some(Instant::now() + SAVE_INTERVAL);
    move |results| {
        let now = Instant::now();
        if next_save.is_some_and(|due| now >= due) {
            let saved = results.save(path).inspect_err(|error| {
                tell(format_args!(
                    "warning: progress is not being saved: {error}"
                ))
            });
            // Wait at least 20 times as long as this save took, so that saving a long list of undecided
            // programs does not take most of the search's time.
            next_save = saved
                .ok()
                .map(|()| Instant::now() + SAVE_INTERVAL.max(20 * now.elapsed()));
        }
    }
}
