//! The system's allocator, except that running out of memory is an orderly exit, and that the memory
//! for compiling can be limited.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt;
use std::io::Write;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::output::LIMIT_STATUS;
use crate::error::ByteCount;
use crate::limits::COMPILER_BYTES;

/// Smaller blocks are not counted, which keeps threads from contending for the count. The compiler
/// holds everything in a few long vectors.
const COUNTED_BYTES: usize = 1 << 16;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

pub struct Allocator;

/// Says that compiling needs more than so many bytes.
struct OverLimit(u64);

impl fmt::Display for OverLimit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = ByteCount(self.0);
        write!(
            formatter,
            "compiling needs more than the memory limit of {limit}; raise it with --max-memory"
        )
    }
}

/// Does `compiling`, and ends the process if that needs more than `max_memory` bytes.
pub fn within<T>(max_memory: Option<u64>, compiling: impl FnOnce() -> T) -> T {
    let limit = max_memory.and_then(|bytes| usize::try_from(bytes.max(COMPILER_BYTES)).ok());
    LIMIT.store(limit.unwrap_or(usize::MAX), Relaxed);
    let result = compiling();
    LIMIT.store(usize::MAX, Relaxed);
    result
}

#[cold]
fn exit_for_lack_of_memory(cause: impl fmt::Display) -> ! {
    // Standard error is unbuffered, so this allocates nothing.
    let _ = writeln!(std::io::stderr(), "error: out of memory: {cause}");
    std::process::exit(LIMIT_STATUS.into());
}

#[inline(always)]
fn release(bytes: usize) {
    if bytes >= COUNTED_BYTES {
        IN_USE.fetch_sub(bytes, Relaxed);
    }
}

#[inline(always)]
fn acquire(bytes: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if bytes >= COUNTED_BYTES
        && IN_USE.fetch_add(bytes, Relaxed).saturating_add(bytes) > LIMIT.load(Relaxed)
    {
        exit_for_lack_of_memory(OverLimit(LIMIT.load(Relaxed) as u64));
    }
    let memory = allocate();
    if memory.is_null() {
        exit_for_lack_of_memory(
            "the system refused more; raise its limit (`ulimit -v`, `ulimit -d`) or free some",
        );
    }
    #[cfg(target_os = "linux")]
    if bytes >= 4 << 20 {
        ask_for_huge_pages(memory, bytes);
    }
    memory
}

/// Page faults would otherwise take a third of the time for compiling a large program.
#[cfg(target_os = "linux")]
#[cold]
fn ask_for_huge_pages(memory: *mut u8, bytes: usize) {
    // SAFETY: this has no preconditions. The way that `rustix` asks would crash under Valgrind.
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    let into_page = memory.addr() % page_bytes as usize;
    let start = memory.wrapping_sub(into_page).cast();
    // SAFETY: this advice changes no contents and no permissions, and failure does not matter.
    let _ =
        unsafe { rustix::mm::madvise(start, into_page + bytes, rustix::mm::Advice::LinuxHugepage) };
}

// SAFETY: every method passes its arguments to `System` and returns what that returns, or does not
// return. None unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are the same as `System`'s.
        acquire(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        acquire(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        release(layout.size());
        // SAFETY: as for `alloc`; `memory` came from `System`.
        acquire(size, || unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        release(layout.size());
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}
