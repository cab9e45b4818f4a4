//! The system's allocator, which also counts every block in the [`budget`]. An allocator cannot return an
//! error, so running out of memory here is an orderly exit.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fmt;
use std::io::Write;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::output::LIMIT_STATUS;
use crate::budget::{self, OverLimit};

/// What the system's allocator takes for a block besides its contents, on average.
const BLOCK_OVERHEAD_BYTES: isize = 16;
/// A thread reports its blocks in batches of this size, so that threads do not contend for the count.
const BATCH_BYTES: isize = 32 << 10;

/// The process exits once it holds this many times the budget's ceiling.
static CEILINGS: AtomicU64 = AtomicU64::new(1);

/// Bytes that one thread has taken and not yet reported.
struct Batch(Cell<isize>);

impl Drop for Batch {
    fn drop(&mut self) {
        budget::count(self.0.get());
    }
}

thread_local! {
    static BATCH: Batch = const { Batch(Cell::new(0)) };
}

pub struct Allocator;

/// For a command that outlives its memory limit, and so leaves the limit to [`budget::check`]. Between two
/// checks a vector may double its capacity, which takes no real memory until it is filled.
pub fn leave_limit_to_checks() {
    CEILINGS.store(3, Relaxed);
}

#[cold]
fn exit_for_lack_of_memory(message: fmt::Arguments) -> ! {
    // Standard error is unbuffered, so this allocates nothing.
    let _ = writeln!(std::io::stderr(), "error: {message}");
    std::process::exit(LIMIT_STATUS.into());
}

#[inline(always)]
fn count(bytes: isize) {
    let due = BATCH.try_with(|batch| {
        let sum = batch.0.get().saturating_add(bytes);
        let due = if sum.abs() < BATCH_BYTES { 0 } else { sum };
        batch.0.set(sum - due);
        due
    });
    match due.unwrap_or(bytes) {
        0 => {}
        due => report(due),
    }
}

#[cold]
fn report(bytes: isize) {
    budget::count(bytes);
    let Some(limit) = budget::max_memory() else {
        return;
    };
    let (used, ceiling) = (budget::used_bytes(), budget::ceiling());
    if bytes > 0 && used > ceiling.saturating_mul(CEILINGS.load(Relaxed)) {
        // Exiting may allocate, which must not come back here.
        CEILINGS.store(u64::MAX, Relaxed);
        let over = OverLimit(limit);
        exit_for_lack_of_memory(format_args!("{over}; raise it with --max-memory"));
    }
    // The GNU allocator keeps freed blocks resident, where the machine's own mappings cannot use them.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        static MOST_SINCE_TRIM: AtomicU64 = AtomicU64::new(0);
        if MOST_SINCE_TRIM.fetch_max(used, Relaxed) > used + ceiling / 4 {
            MOST_SINCE_TRIM.store(used, Relaxed);
            // SAFETY: this has no preconditions, and the system's allocator is not running on this thread.
            unsafe { libc::malloc_trim(0) };
        }
    }
}

fn cost(block: Layout) -> isize {
    (block.size() as isize).saturating_add(BLOCK_OVERHEAD_BYTES)
}

/// `added` is how many of the block's `bytes` are new.
#[inline(always)]
fn acquire(bytes: usize, added: isize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    count(added);
    let memory = allocate();
    if memory.is_null() {
        exit_for_lack_of_memory(format_args!(
            "out of memory: the system refused more; raise its limit (`ulimit -v`, `ulimit -d`) or free some"
        ));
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
    // SAFETY: this has no preconditions.
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    let into_page = memory.addr() % page_bytes as usize;
    let start = memory.wrapping_sub(into_page).cast();
    // SAFETY: this advice changes no contents and no permissions, and failure does not matter.
    unsafe { libc::madvise(start, into_page + bytes, libc::MADV_HUGEPAGE) };
}

// SAFETY: every method passes its arguments to `System` and returns what that returns, or does not
// return. None unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are the same as `System`'s.
        acquire(layout.size(), cost(layout), || unsafe {
            System.alloc(layout)
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        acquire(layout.size(), cost(layout), || unsafe {
            System.alloc_zeroed(layout)
        })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let added = size as isize - layout.size() as isize;
        // SAFETY: as for `alloc`; `memory` came from `System`.
        acquire(size, added, || unsafe {
            System.realloc(memory, layout, size)
        })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(memory, layout) };
        count(-cost(layout));
    }
}
