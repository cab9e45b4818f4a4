//! Measures the time that a run has taken. WebAssembly without an operating system has no clock, so there the
//! time is always zero.

use std::time::{Duration, Instant};

pub const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

pub struct Stopwatch(Option<Instant>);

impl Stopwatch {
    pub fn start() -> Self {
        Self(HAS_CLOCK.then(Instant::now))
    }

    pub fn elapsed(&self) -> Duration {
        self.0.map_or(Duration::ZERO, |start| start.elapsed())
    }
}
