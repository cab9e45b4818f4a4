//! Allocates executable memory and flushes the instruction cache, on Unix and on Windows.
//!
//! Pages are written once, and are never both writable and executable for the same thread (W^X). The
//! operating system rounds their length up to its page size.
#![allow(unsafe_code)]

use std::ptr::NonNull;

pub struct Pages {
    start: NonNull<u8>,
    bytes: usize,
}

// SAFETY: a `Pages` is the only owner of its memory, which never changes. Another thread can take it over
// only through the operating system, which brings that thread's processor up to date with the code.
unsafe impl Send for Pages {}

impl Pages {
    /// Copies `code` into new executable pages. Returns `None` if the operating system refuses.
    pub fn new(code: &[u8]) -> Option<Self> {
        let pages = Self {
            start: NonNull::new(system::map(code.len())?.cast())?,
            bytes: code.len(),
        };
        // SAFETY: `map` has just returned these pages, with room for `code.len()` bytes.
        unsafe { system::fill(pages.start.as_ptr(), code) }.then_some(pages)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn address(&self, offset: usize) -> u64 {
        assert!(offset < self.bytes);
        (self.start.as_ptr().expose_provenance() + offset) as u64
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the pages came from `map`, and no code is running in them while their owner drops them.
        unsafe { system::unmap(self.start.as_ptr().cast(), self.bytes) }
    }
}

#[cfg(unix)]
mod system {
    use std::ffi::c_void;

    use dynasmrt::cache_control::{prepare_for_execution, synchronize_icache};
    use libc::{MAP_ANON, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    pub fn map(bytes: usize) -> Option<*mut c_void> {
        let (access, flags) = cfg_select! {
            // On Apple silicon, `MAP_JIT` pages are mapped with all permissions. Each thread sees them as
            // either writable or executable, and starts with executable.
            all(target_os = "macos", target_arch = "aarch64") => (PROT_EXEC, libc::MAP_JIT),
            _ => (0, 0),
        };
        let (access, flags) = (
            access | PROT_READ | PROT_WRITE,
            flags | MAP_PRIVATE | MAP_ANON,
        );
        // SAFETY: no address is requested, so the operating system chooses memory that is not in use.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), bytes, access, flags, -1, 0) };
        (start != libc::MAP_FAILED).then_some(start)
    }

    /// Copies `code` to `start`, and makes it executable. Returns false if the operating system refuses.
    ///
    /// # Safety
    ///
    /// `start` must point at unused pages from [`map`], with room for `code`.
    pub unsafe fn fill(start: *mut u8, code: &[u8]) -> bool {
        // SAFETY: the pages are writable during the copy, and stay readable afterwards. On Apple silicon all
        // of this thread's `MAP_JIT` pages stop being executable during the copy, but it runs no code in them
        // then.
        let (written, is_executable) = unsafe {
            let is_executable = cfg_select! {
                all(target_os = "macos", target_arch = "aarch64") => {{
                    libc::pthread_jit_write_protect_np(0);
                    start.copy_from_nonoverlapping(code.as_ptr(), code.len());
                    libc::pthread_jit_write_protect_np(1);
                    true
                }}
                _ => {{
                    start.copy_from_nonoverlapping(code.as_ptr(), code.len());
                    libc::mprotect(start.cast(), code.len(), PROT_READ | PROT_EXEC) == 0
                }}
            };
            (std::slice::from_raw_parts(start, code.len()), is_executable)
        };
        // Make the processor's instruction cache see the new code. On Apple silicon, `synchronize_icache`
        // calls `sys_icache_invalidate`. On x86-64, both calls do nothing.
        synchronize_icache(written);
        prepare_for_execution(written);
        is_executable
    }

    /// # Safety
    ///
    /// The pages must have come from [`map`], and nothing may use them any more.
    pub unsafe fn unmap(start: *mut c_void, bytes: usize) {
        // SAFETY: the caller guarantees that the pages came from `map` and are not in use.
        unsafe { libc::munmap(start, bytes) };
    }
}

#[cfg(windows)]
mod system {
    use std::ffi::c_void;

    use windows_sys::Win32::System::Diagnostics::Debug::FlushInstructionCache;
    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_EXECUTE_READ, PAGE_READWRITE, VirtualAlloc,
        VirtualFree, VirtualProtect,
    };
    use windows_sys::Win32::System::Threading::GetCurrentProcess;

    pub fn map(bytes: usize) -> Option<*mut c_void> {
        // SAFETY: no address is requested, so the operating system chooses memory that is not in use.
        let start = unsafe {
            VirtualAlloc(
                std::ptr::null(),
                bytes,
                MEM_RESERVE | MEM_COMMIT,
                PAGE_READWRITE,
            )
        };
        (!start.is_null()).then_some(start)
    }

    /// Copies `code` to `start`, and makes it executable. Returns false if the operating system refuses.
    ///
    /// # Safety
    ///
    /// `start` must point at unused pages from [`map`], with room for `code`.
    pub unsafe fn fill(start: *mut u8, code: &[u8]) -> bool {
        // SAFETY: the pages stay writable until the copy is done, and these calls change no other memory.
        unsafe {
            start.copy_from_nonoverlapping(code.as_ptr(), code.len());
            VirtualProtect(start.cast(), code.len(), PAGE_EXECUTE_READ, &mut 0) != 0
                && FlushInstructionCache(GetCurrentProcess(), start.cast(), code.len()) != 0
        }
    }

    /// # Safety
    ///
    /// The pages must have come from [`map`], and nothing may use them any more.
    pub unsafe fn unmap(start: *mut c_void, _: usize) {
        // SAFETY: the caller guarantees that the pages came from `map` and are not in use.
        unsafe { VirtualFree(start, 0, MEM_RELEASE) };
    }
}
