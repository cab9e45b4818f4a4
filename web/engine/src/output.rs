//! A program's output, of which the page gets the start and the length.

use std::io::{self, Write};

use crate::host;
use crate::protocol::Reply;

pub const SHOWN_BYTES: usize = 20_000;
/// Counting ends here, so that endless output does not keep the processor busy for ever.
const COUNTED_BYTES: usize = 100_000_000;

/// Writing to it fails once it has had more than it wants, which ends the run.
pub struct Screen {
    written: usize,
    wanted: usize,
    /// What comes before this is not to be sent again.
    already_shown: usize,
    next_report: usize,
}

impl Screen {
    pub fn up_to_the_cut() -> Self {
        Self {
            wanted: SHOWN_BYTES,
            next_report: usize::MAX,
            ..Self::counting(0)
        }
    }

    pub fn counting(already_shown: usize) -> Self {
        Self {
            written: 0,
            wanted: COUNTED_BYTES,
            already_shown,
            next_report: SHOWN_BYTES,
        }
    }

    pub fn is_full(&self) -> bool {
        self.written > self.wanted
    }

    /// Tells the length, if the output was cut.
    pub fn report(&self, has_ended: bool) {
        if self.written > SHOWN_BYTES {
            let bound = if has_ended { "" } else { "at least " };
            let size = format!("{bound}{} bytes", self.written);
            host::send(&Reply::Cut { size });
        }
    }
}

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let within = |limit: usize| limit.saturating_sub(self.written).min(bytes.len());
        let fresh = &bytes[within(self.already_shown)..within(SHOWN_BYTES)];
        if !fresh.is_empty() {
            let bytes = fresh.to_vec();
            host::send(&Reply::Output { bytes });
        }
        self.written += bytes.len();
        if self.written > self.next_report {
            self.next_report = self.written + self.written / 8;
            self.report(false);
        }
        if self.is_full() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
