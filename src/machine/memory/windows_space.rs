//! The memory behind the heap and the stack on Windows. Windows counts every committed page against the
//! system's memory, even if the page is never touched. So a space only reserves its addresses at first, and
//! [`Space::open`] commits pages as they are needed.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_NOACCESS, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

use crate::error::{Error, Result};

/// Pages are committed in multiples of this number of words, to save system calls.
const PIECE_WORDS: usize = 1 << 16;

pub struct Space {
    start: NonNull<u32>,
    open: usize,
    capacity: usize,
}

// SAFETY: a `Space` is the only owner of its pages, so it can move to another thread.
unsafe impl Send for Space {}

fn refused() -> Error {
    Error::limit(
        "out of memory: the system refused more; free some, unless the program has no normal form",
    )
}

impl Space {
    pub const MOVES_PAGES: bool = false;

    pub fn reserve(capacity: usize) -> Result<Self> {
        let bytes = capacity.checked_mul(4).ok_or_else(refused)?;
        // SAFETY: the address is null, so Windows chooses a range that is not in use.
        let start = unsafe { VirtualAlloc(std::ptr::null(), bytes, MEM_RESERVE, PAGE_NOACCESS) };
        Ok(Self {
            start: NonNull::new(start.cast()).ok_or_else(refused)?,
            open: 0,
            capacity,
        })
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Makes at least the first `words` words usable, by committing their pages.
    pub fn open(&mut self, words: usize) -> Result<()> {
        assert!(words <= self.capacity);
        if words > self.open {
            let words = words.next_multiple_of(PIECE_WORDS).min(self.capacity);
            let (first, bytes) = (
                self.start.as_ptr().wrapping_add(self.open),
                4 * (words - self.open),
            );
            // SAFETY: this space has reserved the pages, and a page that is already committed keeps its
            // contents.
            if unsafe { VirtualAlloc(first.cast(), bytes, MEM_COMMIT, PAGE_READWRITE) }.is_null() {
                return Err(refused());
            }
            self.open = words;
        }
        Ok(())
    }

    /// Grows the space to `capacity` words, and keeps its contents.
    pub fn enlarge(&mut self, capacity: usize) -> Result<()> {
        let mut larger = Self::reserve(capacity)?;
        larger.open(self.open)?;
        larger[..self.open].copy_from_slice(self);
        *self = larger;
        Ok(())
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        // SAFETY: this space has reserved the pages, and nothing borrows them any longer.
        unsafe { VirtualFree(self.start.as_ptr().cast(), 0, MEM_RELEASE) };
    }
}

impl Deref for Space {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        // SAFETY: the first `open` words are committed, `start` is aligned to a page, and any bytes are a
        // valid `u32`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.open) }
    }
}

impl DerefMut for Space {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: the first `open` words are committed and aligned, and `&mut self` gives exclusive access to
        // them.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.open) }
    }
}
