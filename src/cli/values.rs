//! What the command lines have in common: the form of their help, and of some values.

use std::time::Duration;

/// The end of a command's help: examples, and with `status` what the exit status means.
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
