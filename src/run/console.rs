//! A run's input and output, both buffered.

use std::io::{ErrorKind, Read, Write};
use std::time::Duration;

use super::Observer;
use super::watchdog::Watchdog;
use crate::error::{Error, Result};
use crate::machine::{HAS_CLOCK, Host, Stats};
use crate::readback::TextSink;

const BUFFER_BYTES: usize = 1 << 16;
/// How long output may wait in the buffer while the machine computes, before it is flushed.
const FLUSH_INTERVAL: Duration = Duration::from_millis(20);

pub struct Console<'a> {
    pub out: Vec<u8>,
    writer: &'a mut dyn Write,
    reader: &'a mut dyn Read,
    /// Input that has been read ahead. The program has consumed the first `used` bytes.
    input: Vec<u8>,
    used: usize,
    pub input_has_ended: bool,
    texts: &'a [String],
    pub observer: &'a mut dyn Observer,
    watchdog: Watchdog<'a>,
    /// Whether any output has been flushed since the watchdog was last checked, in `Host::tick`.
    has_written: bool,
    flushed_at: Duration,
    /// Whether the output flushed so far ends with something other than a newline.
    is_mid_line: bool,
}

impl<'a> Console<'a> {
    /// `embedded` is input that was stored in the program's file. The program reads it before anything from
    /// `reader`.
    pub fn new(
        embedded: &[u8],
        texts: &'a [String],
        reader: &'a mut dyn Read,
        writer: &'a mut dyn Write,
        observer: &'a mut dyn Observer,
        watchdog: Watchdog<'a>,
    ) -> Self {
        Self {
            out: Vec::new(),
            writer,
            reader,
            input: embedded.to_vec(),
            used: 0,
            input_has_ended: false,
            texts,
            observer,
            watchdog,
            has_written: false,
            flushed_at: Duration::ZERO,
            is_mid_line: false,
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        let Some(&last) = self.out.last() else {
            return Ok(());
        };
        (self.is_mid_line, self.has_written) = (last != b'\n', true);
        self.observer.before_io(&self.out);
        let written = self
            .writer
            .write_all(&self.out)
            .and_then(|()| self.writer.flush());
        self.out.clear();
        written.map_err(|cause| Error::io("write the output", &cause))
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.extend_from_slice(bytes);
        self.flush_if_full()
    }

    /// Appends a newline, unless the output is empty or already ends with one.
    pub fn end_line(&mut self) {
        if self
            .out
            .last()
            .map_or(self.is_mid_line, |last| *last != b'\n')
        {
            self.out.push(b'\n');
        }
    }

    fn read_ahead(&mut self) -> Result<()> {
        // Flush first: the read may block, and the user may be waiting to see a prompt before typing.
        self.flush()?;
        self.observer.before_io(&[]);
        self.input.resize(BUFFER_BYTES, 0);
        let length = loop {
            match self.reader.read(&mut self.input) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                result => break result.map_err(|cause| Error::io("read the input", &cause))?,
            }
        };
        self.input.truncate(length);
        (self.used, self.input_has_ended) = (0, length == 0);
        Ok(())
    }
}

impl TextSink for Console<'_> {
    #[inline(always)]
    fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.out
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.out.len() >= BUFFER_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }
}

impl Host for Console<'_> {
    fn tick(&mut self, stats: &Stats) -> Result<()> {
        if !HAS_CLOCK || stats.elapsed >= self.flushed_at + FLUSH_INTERVAL {
            self.flushed_at = stats.elapsed;
            self.flush()?;
            self.observer.progress(stats);
        }
        self.watchdog
            .check(stats.steps, std::mem::take(&mut self.has_written))
    }

    fn read(&mut self) -> Result<Option<u8>> {
        if self.used == self.input.len() && !self.input_has_ended {
            self.read_ahead()?;
        }
        let byte = self.input.get(self.used).copied();
        self.used += byte.iter().len();
        Ok(byte)
    }

    fn print(&mut self, text: u32) -> Result<usize> {
        let text = self.texts[text as usize].as_bytes();
        text.chunks(BUFFER_BYTES)
            .try_for_each(|part| self.put(part))?;
        Ok(text.len())
    }
}
