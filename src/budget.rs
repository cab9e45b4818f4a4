//! The budget: the limits on the memory and time of the whole process, and the flag for Ctrl-C.
//!
//! A command sets the limits once, before it reads anything. The allocator and the machine's memory mappings
//! report their bytes with [`count`]. Every long loop calls [`check`] or [`tick`], so that a command that
//! must keep running after a limit is hit, such as the REPL, gets an ordinary error. A program that uses this
//! crate as a library sets no limit here, so every check passes.

use std::cell::Cell;
use std::fmt;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::error::{ByteCount, Error, ErrorKind, Result};
use crate::message::{Message, Setting};

/// The process may use this many bytes even if `--max-memory` is lower. The account of a run still enforces
/// the lower limit.
pub const LEAST_BYTES: u64 = 16 << 20;
/// Bytes that the process may use beyond the memory limit, for the fixed-size buffers that a run does not
/// charge to its account.
const UNCHARGED_BYTES: u64 = 4 << 20;
/// The value of `MAX_BYTES`, `TIMEOUT` or `DEADLINE` that means "no limit".
const NONE: u64 = u64::MAX;
/// [`tick`] runs [`check`] once in this many calls.
const TICKS_PER_CHECK: u32 = 1024;

static MAX_BYTES: AtomicU64 = AtomicU64::new(NONE);
/// Bytes that the process has allocated and not freed. The count can be a little below zero, because threads
/// report their allocations in batches.
static USED_BYTES: AtomicIsize = AtomicIsize::new(0);
/// Set when a check finds the memory limit exceeded. It stays set after memory is freed, so that a caller
/// that swallowed the error cannot go on as if its work had been completed.
static IS_OUT_OF_MEMORY: AtomicBool = AtomicBool::new(false);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static START: LazyLock<Instant> = LazyLock::new(Instant::now);
/// The time limit, in nanoseconds.
static TIMEOUT: AtomicU64 = AtomicU64::new(NONE);
/// The moment when the time limit is reached, in nanoseconds after [`START`].
static DEADLINE: AtomicU64 = AtomicU64::new(NONE);

thread_local! {
    static TICKS: Cell<u32> = const { Cell::new(0) };
}

fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(NONE)
}

fn deadline_after(time: u64) -> u64 {
    time.saturating_add(nanoseconds(START.elapsed()))
}

pub fn set(max_memory: Option<u64>, timeout: Option<Duration>) {
    MAX_BYTES.store(max_memory.unwrap_or(NONE), Relaxed);
    TIMEOUT.store(timeout.map_or(NONE, nanoseconds), Relaxed);
    restart();
}

/// Restarts the clock of the time limit, and clears the out-of-memory flag. The REPL does this for each
/// entry.
pub fn restart() {
    IS_OUT_OF_MEMORY.store(false, Relaxed);
    DEADLINE.store(deadline_after(TIMEOUT.load(Relaxed)), Relaxed);
}

/// Runs `work` with a deadline of at most `time` from now, and then restores the earlier deadline.
pub fn for_at_most<T>(time: Duration, work: impl FnOnce() -> T) -> T {
    let deadline = DEADLINE.fetch_min(deadline_after(nanoseconds(time)), Relaxed);
    let result = work();
    DEADLINE.store(deadline, Relaxed);
    result
}

pub fn set_interrupted(is_interrupted: bool) {
    IS_INTERRUPTED.store(is_interrupted, Relaxed);
}

pub fn max_memory() -> Option<u64> {
    Some(MAX_BYTES.load(Relaxed)).filter(|bytes| *bytes != NONE)
}

pub fn timeout() -> Option<Duration> {
    let timeout = Some(TIMEOUT.load(Relaxed)).filter(|time| *time != NONE);
    timeout.map(Duration::from_nanos)
}

/// Records that the process has allocated `bytes` bytes, or freed them if `bytes` is negative.
pub fn count(bytes: isize) {
    USED_BYTES.fetch_add(bytes, Relaxed);
}

pub fn used_bytes() -> u64 {
    USED_BYTES.load(Relaxed).max(0) as u64
}

/// The most bytes that the process may have allocated at one time: the memory limit, raised to at least
/// `LEAST_BYTES`, plus `UNCHARGED_BYTES`.
pub fn ceiling() -> u64 {
    (MAX_BYTES.load(Relaxed).max(LEAST_BYTES)).saturating_add(UNCHARGED_BYTES)
}

/// How many more bytes a run may allocate before the process reaches its memory limit.
pub fn room() -> u64 {
    (ceiling() - UNCHARGED_BYTES).saturating_sub(used_bytes())
}

/// Fails after Ctrl-C, after the deadline, or if allocating `bytes` more bytes would exceed the [`ceiling`].
pub fn check_room_for(bytes: u64) -> Result<()> {
    let deadline = DEADLINE.load(Relaxed);
    if IS_INTERRUPTED.load(Relaxed) {
        Err(Error::interrupted())
    } else if deadline != NONE && nanoseconds(START.elapsed()) >= deadline {
        Err(Error::timed_out(timeout().unwrap_or_default()))
    } else if IS_OUT_OF_MEMORY.load(Relaxed) || used_bytes().saturating_add(bytes) > ceiling() {
        IS_OUT_OF_MEMORY.store(true, Relaxed);
        Err(OverLimit(MAX_BYTES.load(Relaxed)).into())
    } else {
        Ok(())
    }
}

/// Fails after Ctrl-C, after the deadline, or if the process has exceeded its memory limit.
pub fn check() -> Result<()> {
    check_room_for(0)
}

/// Returns the real cause of `error`. When a limit or Ctrl-C cuts a read or a parse short, the failure can
/// surface as an I/O or input error. So if [`check`] fails, its error replaces such an `error`.
pub fn blame(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Input | ErrorKind::Io | ErrorKind::Limit => check().err().unwrap_or(error),
        _ => error,
    }
}

/// A cheap [`check`] for loops whose iterations take nanoseconds. Most calls only increment a counter.
#[inline(always)]
pub fn tick() -> Result<()> {
    let ticks = TICKS.get().wrapping_add(1);
    TICKS.set(ticks);
    if ticks.is_multiple_of(TICKS_PER_CHECK) {
        return check();
    }
    Ok(())
}

/// Runs `work` on another thread and waits for its result, for work that may block for ever, such as opening
/// a named pipe. If a limit is reached first, this returns the error and abandons the thread.
pub fn wait_for<T: Send + 'static>(work: impl FnOnce() -> T + Clone + Send + 'static) -> Result<T> {
    let ((sender, receiver), copy) = (mpsc::channel(), work.clone());
    // If the thread cannot be started, `sender` is dropped, and the loop below runs `work` on this thread.
    let _ = thread::Builder::new().spawn(move || drop(sender.send(copy())));
    loop {
        match receiver.recv_timeout(Duration::from_millis(50)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => check()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(work()),
        }
    }
}

/// The out-of-memory message for a memory limit of the given number of bytes. Displaying it allocates
/// nothing, so the allocator can print it.
pub struct OverLimit(pub u64);

impl fmt::Display for OverLimit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = ByteCount(self.0);
        write!(
            formatter,
            "out of memory: this needs more than the memory limit of {limit}"
        )
    }
}

impl From<OverLimit> for Error {
    fn from(over: OverLimit) -> Self {
        Self::limit(Message::about(over.to_string(), Setting::MaxMemory))
    }
}
