//! The progress line of a long run, on standard error if that is a terminal.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};

use crate::Stats;
use crate::run::Observer;

/// How long a run must go without writing to the terminal before the progress line appears.
const DELAY: Duration = Duration::from_secs(1);

pub struct ProgressLine {
    bar: Option<ProgressBar>,
    /// The earliest time at which the progress line may appear. It is `None` if standard error is not a
    /// terminal, or while the line would overwrite an unfinished line of the program's output.
    due: Option<Instant>,
    /// Whether standard output and standard error are both terminals, so that the progress line and the
    /// output could mix.
    shares_screen: bool,
}

impl Default for ProgressLine {
    fn default() -> Self {
        let due = std::io::stderr()
            .is_terminal()
            .then(|| Instant::now() + DELAY);
        Self {
            bar: None,
            due,
            shares_screen: due.is_some() && std::io::stdout().is_terminal(),
        }
    }
}

impl ProgressLine {
    pub fn show(&mut self, message: impl FnOnce() -> String) {
        if self.due.is_some_and(|due| Instant::now() >= due) {
            let style =
                || ProgressStyle::with_template("{spinner} {msg}").expect("the template is valid");
            let bar = self
                .bar
                .get_or_insert_with(|| ProgressBar::new_spinner().with_style(style()));
            bar.set_message(message());
            bar.tick();
        }
    }

    fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Observer for ProgressLine {
    fn progress(&mut self, stats: &Stats) {
        let (steps, peak) = (HumanCount(stats.steps), HumanBytes(stats.peak_heap_bytes));
        self.show(|| {
            format!(
                "{} s, {steps} steps, peak heap {peak}; Ctrl-C stops",
                stats.elapsed.as_secs()
            )
        });
    }

    fn before_io(&mut self, output: &[u8]) {
        if self.shares_screen {
            self.clear();
            let is_mid_line = output
                .last()
                .map_or(self.due.is_none(), |last| *last != b'\n');
            self.due = (!is_mid_line).then(|| Instant::now() + DELAY);
        }
    }
}
