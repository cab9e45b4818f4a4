//! Standard input and output for a command that must outlive Ctrl-C and the time limit.
//!
//! A plain read or write sleeps through both, so these wait until the stream is ready, and check the
//! [budget](crate::budget) meanwhile.

use std::io::{self, IsTerminal, Read, Write};

/// A pipe that is ready takes this many bytes without blocking.
const PIPE_BYTES: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

#[derive(Default)]
pub struct Keyboard {
    /// Whether the REPL reads on where the program stops.
    pub is_shared: bool,
}

impl Read for Keyboard {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // From a pipe, whatever the program does not use is the REPL's next line.
        if self.is_shared && !io::stdin().is_terminal() {
            return io::stdin().take(1).read(buffer);
        }
        system::read_input(buffer)
    }
}

/// Standard output, or a handle that shares it, without a buffer.
pub struct Patient<W>(pub W);

impl<W: Write> Write for Patient<W> {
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

    /// This uses `select`, since `poll` on macOS refuses terminals such as `/dev/tty`. A stream that
    /// `select` refuses counts as ready, so that using the stream reports what is wrong with it.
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

    /// Windows cannot tell whether a pipe has room.
    pub fn wait_for_output() -> io::Result<()> {
        Ok(())
    }

    /// Ctrl-C does end a read from the console, but the standard library then reads again.
    pub fn read_input(buffer: &mut [u8]) -> io::Result<usize> {
        let mut bytes = buffer.to_vec();
        let read = crate::budget::wait_for(move || {
            io::stdin().read(&mut bytes).map(|length| (bytes, length))
        });
        let (bytes, length) = read.map_err(|limit| {
            // Otherwise the abandoned read would take the line that is typed next.
            // SAFETY: the handle is open, and a null pointer asks for all of its pending reads.
            unsafe { CancelIoEx(io::stdin().as_raw_handle(), std::ptr::null()) };
            io::Error::other(limit)
        })??;
        buffer[..length].copy_from_slice(&bytes[..length]);
        Ok(length)
    }
}
