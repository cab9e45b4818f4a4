//! The global allocator of the commands. It wraps the system's allocator, and counts every allocation in the
//! [`budget`]. Rust aborts when an allocation fails, so on running out of memory this allocator instead
//! prints a message and exits with the status for a limit.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fmt;
use std::io::Write;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::output::LIMIT_STATUS;
use crate::budget::{self, OverLimit};

/// The average number of bytes that the system's allocator uses for each allocation, beyond the requested
/// size.
const BLOCK_OVERHEAD_BYTES: isize = 16;
/// A thread reports to the budget once its unreported allocations or frees add up to this many bytes, so that
/// threads do not contend for the shared counter.
const BATCH_BYTES: isize = 32 << 10;

/// The allocator ends the process when the allocated bytes exceed `budget::ceiling()` times this factor.
static CEILING_FACTOR: AtomicU64 = AtomicU64::new(1);

/// The net bytes that one thread has allocated and not yet reported to the budget.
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

/// Makes the allocator end the process only at three times the memory ceiling, so that [`budget::check`]
/// finds the excess first and returns an ordinary error. This is for commands such as the REPL, which
/// continue after a limit. The margin is needed because a vector may double its capacity between two checks.
/// That takes no physical memory until the vector is filled.
pub fn leave_limit_to_checks() {
    CEILING_FACTOR.store(3, Relaxed);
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
    if bytes > 0 && used > ceiling.saturating_mul(CEILING_FACTOR.load(Relaxed)) {
        // Exiting may allocate. Disable the limit, so that such an allocation does not try to exit again.
        CEILING_FACTOR.store(u64::MAX, Relaxed);
        let over = OverLimit(limit);
        exit_for_lack_of_memory(format_args!("{over}; raise it with --max-memory"));
    }
    // The GNU allocator keeps freed memory resident, where the machine's own mappings cannot reuse it. So
    // return it to the system once usage has fallen from its peak by a quarter of the ceiling.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        static MOST_SINCE_TRIM: AtomicU64 = AtomicU64::new(0);
        if MOST_SINCE_TRIM.fetch_max(used, Relaxed) > used + ceiling / 4 {
            MOST_SINCE_TRIM.store(used, Relaxed);
            // SAFETY: `malloc_trim` has no preconditions, and this thread is not inside a call of the
            // system's allocator.
            unsafe { libc::malloc_trim(0) };
        }
    }
}

fn cost(block: Layout) -> isize {
    (block.size() as isize).saturating_add(BLOCK_OVERHEAD_BYTES)
}

/// Counts `added` bytes in the budget, and then calls `allocate`, which must allocate `bytes` bytes. `added`
/// differs from `bytes` by the overhead or, for a reallocation, by the old size. Exits if `allocate` fails.
#[inline(always)]
fn acquire(bytes: usize, added: isize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    count(added);
    let memory = allocate();
    if memory.is_null() {
        exit_for_lack_of_memory(format_args!(
            "out of memory: the system refused more; raise its limit (`ulimit -v`, `ulimit -d`) or free some"
        ));
    }
    if bytes >= 4 << 20 {
        ask_for_huge_pages(memory, bytes);
    }
    memory
}

/// Asks Linux to back a large allocation with huge pages. Otherwise page faults take a third of the time
/// needed to compile a large program.
#[cfg(target_os = "linux")]
#[cold]
fn ask_for_huge_pages(memory: *mut u8, bytes: usize) {
    // SAFETY: `sysconf` has no preconditions.
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    let into_page = memory.addr() % page_bytes as usize;
    let start = memory.wrapping_sub(into_page).cast();
    // SAFETY: `MADV_HUGEPAGE` changes neither the contents nor the permissions of the memory, and a failure
    // is harmless.
    unsafe { libc::madvise(start, into_page + bytes, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_memory: *mut u8, _bytes: usize) {}

// SAFETY: every method passes its arguments unchanged to `System`, and either returns `System`'s result or
// exits the process. No method unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller guarantees for `layout` what `System.alloc` requires.
        acquire(layout.size(), cost(layout), || unsafe {
            System.alloc(layout)
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller guarantees for `layout` what `System.alloc_zeroed` requires.
        acquire(layout.size(), cost(layout), || unsafe {
            System.alloc_zeroed(layout)
        })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let added = size as isize - layout.size() as isize;
        // SAFETY: the caller guarantees what `System.realloc` requires, and `memory` came from `System`, as
        // all of this allocator's memory does.
        acquire(size, added, || unsafe {
            System.realloc(memory, layout, size)
        })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller guarantees that this allocator returned `memory` for `layout`, so it came from
        // `System`.
        unsafe { System.dealloc(memory, layout) };
        count(-cost(layout));
    }
}
