//! Helpers for the commands' arguments: the examples in `--help`, and the parsers for sizes and durations.

use std::time::Duration;

/// Builds the text at the end of a command's `--help`, which lists the given example lines. If the first
/// argument is `status`, the text also explains the exit statuses.
macro_rules! examples {
    (status, $($line:literal),+) => {
        concat!(examples!($($line),+), "\n\nExit status: 0 done, 1 bad input or failed I/O, 2 bad usage, \
            3 a limit was hit or the program provably loops, 130 interrupted.")
    };
    ($($line:literal),+) => { concat!("Examples:", $("\n  ", $line),+) };
}
pub(super) use examples;

pub fn parse_size(text: &str) -> Result<u64, String> {
    let size = parse_size::Config::new().with_binary().parse_size(text);
    size.ok()
        .filter(|bytes| *bytes > 0)
        .ok_or_else(|| "expected a size such as 512M or 2G".to_owned())
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds such as 10 or 0.5".to_owned())
}
