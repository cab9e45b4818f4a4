//! Input for a program that runs inside the REPL, which shares standard input with it.

use std::io::{self, IsTerminal, Read};
use std::time::{Duration, Instant};

use crate::cli::signals;
use crate::error::{Error, Result};

pub struct Keyboard {
    started: Instant,
    timeout: Option<Duration>,
    /// Why a wait was cut short. The program sees that as the end of its input.
    pub outcome: Result<()>,
}

impl Keyboard {
    pub fn new(timeout: Option<Duration>) -> Self {
        Self {
            started: Instant::now(),
            timeout,
            outcome: Ok(()),
        }
    }

    fn wait(&self) -> Result<()> {
        while !is_readable() {
            if signals::is_raised() {
                return Err(Error::interrupted());
            }
            if let Some(timeout) = self
                .timeout
                .filter(|timeout| self.started.elapsed() >= *timeout)
            {
                return Err(Error::timed_out(timeout));
            }
        }
        Ok(())
    }
}

/// Waits a moment for a line. A plain read would sleep through Ctrl-C.
#[cfg(unix)]
fn is_readable() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let moment = Timespec {
        tv_sec: 0,
        tv_nsec: 50_000_000,
    };
    !matches!(
        poll(
            &mut [PollFd::new(&io::stdin(), PollFlags::IN)],
            Some(&moment)
        ),
        Ok(0) | Err(rustix::io::Errno::INTR)
    )
}

/// Elsewhere, Ctrl-C ends a read from the console by itself.
#[cfg(not(unix))]
fn is_readable() -> bool {
    true
}

impl Read for Keyboard {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // From a pipe, whatever the program does not use is the REPL's next line.
        if !io::stdin().is_terminal() {
            return io::stdin().take(1).read(buffer);
        }
        self.outcome = self.wait();
        if self.outcome.is_ok() {
            io::stdin().read(buffer)
        } else {
            Ok(0)
        }
    }
}
