//! Standard input and output for a command that handles Ctrl-C and the time limit itself, such as the REPL.
//!
//! A plain read or write would stay blocked through both. So the reader and writer here wait until the stream
//! is ready, and check the [budget](crate::budget) while they wait.

use std::io::{self, IsTerminal, Read, Write};

/// How many bytes can be written without blocking to a pipe that `select` reports as ready.
const PIPE_BYTES: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

/// A reader for standard input that fails at Ctrl-C or the time limit, instead of staying blocked.
#[derive(Default)]
pub struct InterruptibleInput {
    /// Whether the REPL reads its next lines from the same standard input after the program has finished.
    pub is_shared: bool,
}

impl Read for InterruptibleInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Read a pipe one byte at a time, because the bytes that the program does not consume are the REPL's
        // next line.
        if self.is_shared && !io::stdin().is_terminal() {
            return io::stdin().take(1).read(buffer);
        }
        system::read_input(buffer)
    }
}

/// A writer that fails at Ctrl-C or the time limit, instead of staying blocked on a full pipe. `W` must be an
/// unbuffered writer for standard output, or for a duplicate of it.
pub struct InterruptibleOutput<W>(pub W);

impl<W: Write> Write for InterruptibleOutput<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        system::wait_for_output()?;
        self.0.write(&bytes[..bytes.len().min(PIPE_BYTES)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(unix)]
mod system {
    use std::io::{self, Read};
    use std::os::fd::{AsFd, BorrowedFd};

    use nix::errno::Errno;
    use nix::sys::select::{FdSet, select};
    use nix::sys::time::TimeVal;

    /// Waits until `stream` is ready, and checks the budget every 50 ms. This uses `select`, because `poll`
    /// on macOS rejects terminals such as `/dev/tty`. If `select` fails, the stream counts as ready, so that
    /// the read or write that follows reports the real error.
    fn wait(stream: BorrowedFd, is_output: bool) -> io::Result<()> {
        loop {
            let (mut streams, mut moment) = (FdSet::new(), TimeVal::new(0, 50_000));
            streams.insert(stream);
            let ready = match is_output {
                true => select(None, None, &mut streams, None, &mut moment),
                false => select(None, &mut streams, None, None, &mut moment),
            };
            match ready {
                Ok(0) | Err(Errno::EINTR) => crate::budget::check().map_err(io::Error::other)?,
                _ => return Ok(()),
            }
        }
    }

    pub fn wait_for_output() -> io::Result<()> {
        wait(io::stdout().as_fd(), true)
    }

    pub fn read_input(buffer: &mut [u8]) -> io::Result<usize> {
        wait(io::stdin().as_fd(), false)?;
        io::stdin().read(buffer)
    }
}

#[cfg(windows)]
#[allow(unsafe_code)]
mod system {
    use std::io::{self, Read};
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::System::IO::CancelIoEx;

    /// Returns at once, because Windows has no way to ask whether a pipe has room for a write.
    pub fn wait_for_output() -> io::Result<()> {
        Ok(())
    }

    /// Reads on another thread, so that the read can be abandoned at Ctrl-C or a limit. Ctrl-C does interrupt
    /// a read from the console, but Rust's standard library then retries the read.
    pub fn read_input(buffer: &mut [u8]) -> io::Result<usize> {
        let mut bytes = buffer.to_vec();
        let read = crate::budget::wait_for(move || {
            io::stdin().read(&mut bytes).map(|length| (bytes, length))
        });
        let (bytes, length) = read.map_err(|limit| {
            // Cancel the abandoned read, which would otherwise consume the next line that is typed.
            // SAFETY: the handle of standard input is open, and the null pointer is allowed: it selects all
            // pending reads on that handle.
            unsafe { CancelIoEx(io::stdin().as_raw_handle(), std::ptr::null()) };
            io::Error::other(limit)
        })??;
        buffer[..length].copy_from_slice(&bytes[..length]);
        Ok(length)
    }
}
