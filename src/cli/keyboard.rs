//! Standard input for a program whose command must outlive Ctrl-C and the time limit.

use std::io::{self, IsTerminal, Read};
use std::time::{Duration, Instant};

use crate::cli::signals;
use crate::error::{Error, Result};

pub struct Keyboard {
    /// Whether the REPL reads on where the program stops.
    is_shared: bool,
    started: Instant,
    timeout: Option<Duration>,
    /// Why a wait was cut short. The REPL's program sees that as the end of its input, and any other fails.
    pub outcome: Result<()>,
}

impl Keyboard {
    pub fn new(timeout: Option<Duration>) -> Self {
        Self {
            is_shared: false,
            started: Instant::now(),
            timeout,
            outcome: Ok(()),
        }
    }

    pub fn shared(timeout: Option<Duration>) -> Self {
        Self {
            is_shared: true,
            ..Self::new(timeout)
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
        if self.is_shared && !io::stdin().is_terminal() {
            return io::stdin().take(1).read(buffer);
        }
        self.outcome = self.wait();
        match self.outcome {
            Ok(()) => io::stdin().read(buffer),
            Err(_) if self.is_shared => Ok(0),
            Err(_) => Err(io::ErrorKind::TimedOut.into()),
        }
    }
}
