//! The limits of the whole process: its memory, its time, and Ctrl-C.
//!
//! A command sets them once, before it reads anything. The allocator and the machine's mappings
//! [count](count) their bytes here, and every long loop calls [`check`] or [`tick`], so that a command that
//! outlives a limit, such as the REPL, gets an ordinary error. A program that uses the library sets no
//! limit here, and every check then passes.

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

/// A process may take this much memory, however low `--max-memory` is. A run is still held to the lower limit.
pub const LEAST_BYTES: u64 = 16 << 20;
/// Memory beyond the limit, for the buffers of fixed size that a run does not charge to its account.
const UNCHARGED_BYTES: u64 = 4 << 20;
/// Stands for no limit.
const NONE: u64 = u64::MAX;
/// Calls of [`tick`] for each [`check`].
const TICKS_PER_CHECK: u32 = 1024;

static MAX_BYTES: AtomicU64 = AtomicU64::new(NONE);
/// It can be a little below zero, since the allocator reports in batches.
static USED_BYTES: AtomicIsize = AtomicIsize::new(0);
/// Stays set when memory is freed again, so that no caller can take a failed check for a result.
static IS_OUT_OF_MEMORY: AtomicBool = AtomicBool::new(false);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static START: LazyLock<Instant> = LazyLock::new(Instant::now);
/// In nanoseconds. The deadline counts from [`START`].
static TIMEOUT: AtomicU64 = AtomicU64::new(NONE);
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

/// Starts the time afresh, and forgets that memory ran out.
pub fn restart() {
    IS_OUT_OF_MEMORY.store(false, Relaxed);
    DEADLINE.store(deadline_after(TIMEOUT.load(Relaxed)), Relaxed);
}

/// Does `work` with the time limit lowered to `time` from now.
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

/// Records that the process has taken `bytes` more, or given them back.
pub fn count(bytes: isize) {
    USED_BYTES.fetch_add(bytes, Relaxed);
}

pub fn used_bytes() -> u64 {
    USED_BYTES.load(Relaxed).max(0) as u64
}

/// The most bytes that the process may ever hold.
pub fn ceiling() -> u64 {
    (MAX_BYTES.load(Relaxed).max(LEAST_BYTES)).saturating_add(UNCHARGED_BYTES)
}

/// The bytes that a run or a compilation may take from now on.
pub fn room() -> u64 {
    (ceiling() - UNCHARGED_BYTES).saturating_sub(used_bytes())
}

/// Fails if a limit has been reached, or would be by taking `bytes` more.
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

/// Fails if a limit has been reached.
pub fn check() -> Result<()> {
    check_room_for(0)
}

/// The limit that has been reached, if one has, and otherwise `error`. A limit that cuts a read or a parse
/// short comes back in the words of that work.
pub fn blame(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Input | ErrorKind::Io | ErrorKind::Limit => check().err().unwrap_or(error),
        _ => error,
    }
}

/// A [`check`] for a loop whose rounds take nanoseconds. Most calls only count.
#[inline(always)]
pub fn tick() -> Result<()> {
    let ticks = TICKS.get().wrapping_add(1);
    TICKS.set(ticks);
    if ticks.is_multiple_of(TICKS_PER_CHECK) {
        return check();
    }
    Ok(())
}

/// Does `work` that may block for ever, such as opening a named pipe, on a thread that is abandoned at a limit.
pub fn wait_for<T: Send + 'static>(work: impl FnOnce() -> T + Clone + Send + 'static) -> Result<T> {
    let ((sender, receiver), copy) = (mpsc::channel(), work.clone());
    // If there can be no thread, the sender is dropped.
    let _ = thread::Builder::new().spawn(move || drop(sender.send(copy())));
    loop {
        match receiver.recv_timeout(Duration::from_millis(50)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => check()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(work()),
        }
    }
}

/// The message for a limit of this many bytes. Displaying it allocates nothing.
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
