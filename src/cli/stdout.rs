//! Writers for standard output that accept arbitrary bytes on every system, including a Windows console.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use super::waiting::InterruptibleOutput;

static MUST_NOT_BLOCK: AtomicBool = AtomicBool::new(false);

/// Makes later writes to standard output fail when a limit is reached, instead of blocking for ever on a full
/// pipe.
pub fn stop_blocking() {
    MUST_NOT_BLOCK.store(true, Ordering::Relaxed);
}

/// A writer for standard output if that is a Windows console, which accepts only valid UTF-8. Otherwise
/// `None`.
fn console() -> Option<Box<dyn Write>> {
    (cfg!(windows) && io::IsTerminal::is_terminal(&io::stdout()))
        .then(|| Box::new(TextOnly::new(io::stdout())) as _)
}

/// A writer for one short write to standard output. Unlike [`stdout`], it avoids duplicating the file
/// descriptor where it can.
pub fn shared_stdout() -> Box<dyn Write> {
    if MUST_NOT_BLOCK.load(Ordering::Relaxed) {
        return stdout();
    }
    console().unwrap_or_else(|| Box::new(io::stdout()))
}

/// A writer for a program's output. It bypasses the line buffer of `io::stdout`, which would search every
/// write for a newline.
pub fn stdout() -> Box<dyn Write> {
    if let Some(console) = console() {
        return console;
    }
    let own = cfg_select! {
        windows => std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned(),
        _ => std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned(),
    };
    match own {
        Ok(own) if MUST_NOT_BLOCK.load(Ordering::Relaxed) => {
            Box::new(InterruptibleOutput(std::fs::File::from(own)))
        }
        Ok(own) => Box::new(std::fs::File::from(own)),
        Err(_) => Box::new(io::stdout()),
    }
}

/// A writer that replaces invalid UTF-8 by U+FFFD, because a Windows console rejects invalid UTF-8.
struct TextOnly<W: Write> {
    console: W,
    /// The first bytes of a UTF-8 character whose remaining bytes may come in the next write.
    unfinished: Vec<u8>,
}

const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

impl<W: Write> TextOnly<W> {
    fn new(console: W) -> Self {
        Self {
            console,
            unfinished: Vec::new(),
        }
    }
}

impl<W: Write> Write for TextOnly<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut all = std::mem::take(&mut self.unfinished);
        all.extend_from_slice(bytes);
        let last = all
            .utf8_chunks()
            .last()
            .map_or(&[][..], |chunk| chunk.invalid());
        if str::from_utf8(last).is_err_and(|error| error.error_len().is_none()) {
            self.unfinished = all.split_off(all.len() - last.len());
        }
        self.console
            .write_all(String::from_utf8_lossy(&all).as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.console.flush()
    }
}

impl<W: Write> Drop for TextOnly<W> {
    fn drop(&mut self) {
        if !self.unfinished.is_empty() {
            let _ = self.console.write_all(REPLACEMENT);
            let _ = self.console.flush();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_console_gets_the_same_text_however_the_bytes_are_divided() {
        let pieces: [&[u8]; 6] = [
            b"a",
            "é".as_bytes(),
            "🐦".as_bytes(),
            b"\xff",
            b"\xf0\x9f",
            b"\x90",
        ];
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..2000 {
            let bytes: Vec<u8> = (0..random.usize(..8))
                .flat_map(|_| pieces[random.usize(..pieces.len())])
                .copied()
                .collect();
            let mut shown = Vec::new();
            let mut console = TextOnly::new(&mut shown);
            for piece in bytes.chunks(random.usize(1..6)) {
                console.write_all(piece).unwrap();
            }
            drop(console);
            assert_eq!(shown, String::from_utf8_lossy(&bytes).as_bytes());
        }
    }
}
