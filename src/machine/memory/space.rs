//! The memory behind the heap and the stack: an array of words that is mapped from the operating system. A
//! page takes no memory until it is first touched.
//!
//! A space reserves a *capacity* in words, but only the first words, which have been *opened*, may be used.
//! On Unix, opening does nothing but set the length. The step exists for Windows, which must commit a page
//! before the page is touched.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::error::{Error, Result};

pub struct Space {
    mapping: MmapMut,
    open: usize,
}

/// A mapping of at least this number of bytes asks Linux for huge pages, and grows by remapping.
const LARGE_BYTES: usize = 8 << 20;
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Returns the bytes to map for `words` words, or `None` on overflow. A large mapping is rounded up to a
/// whole number of huge pages, because only then does Linux align it for huge pages.
fn bytes_for(words: usize) -> Option<usize> {
    let bytes = words.checked_mul(4)?;
    bytes.checked_next_multiple_of(if bytes >= LARGE_BYTES {
        HUGE_PAGE_BYTES
    } else {
        4
    })
}

fn refused() -> Error {
    Error::limit(
        "out of memory: the system refused more; raise its limit (`ulimit -v`, `ulimit -d`) \
         or free some, unless the program has no normal form",
    )
}

impl Space {
    /// Whether [`enlarge`](Self::enlarge) can remap the pages of a large space. If not, it copies them, and
    /// needs memory for both copies.
    pub const MOVES_PAGES: bool = cfg!(target_os = "linux");

    pub fn reserve(capacity: usize) -> Result<Self> {
        let mapping = bytes_for(capacity).and_then(|bytes| MmapMut::map_anon(bytes).ok());
        let mapping = mapping.ok_or_else(refused)?;
        // Page faults are the main cost of a growing heap, and huge pages make them rarer. The call is only
        // advice, so its failure does not matter.
        #[cfg(target_os = "linux")]
        if mapping.len() >= LARGE_BYTES {
            let _ = mapping.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { mapping, open: 0 })
    }

    pub fn capacity(&self) -> usize {
        self.mapping.len() / 4
    }

    /// Makes at least the first `words` words usable.
    pub fn open(&mut self, words: usize) -> Result<()> {
        assert!(words <= self.capacity());
        self.open = self.open.max(words);
        Ok(())
    }

    /// Grows the space to `capacity` words, and keeps its contents.
    pub fn enlarge(&mut self, capacity: usize) -> Result<()> {
        #[cfg(target_os = "linux")]
        if self.mapping.len() >= LARGE_BYTES {
            let options = memmap2::RemapOptions::new().may_move(true);
            // SAFETY: the mapping is anonymous, so it cannot grow past the end of a file: all its new pages
            // are valid.
            return unsafe {
                self.mapping
                    .remap(bytes_for(capacity).ok_or_else(refused)?, options)
            }
            .map_err(|_| refused());
        }
        let mut larger = Self::reserve(capacity)?;
        larger.open(self.open)?;
        larger.copy_from_slice(self);
        *self = larger;
        Ok(())
    }
}

impl Deref for Space {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        // SAFETY: the first `open` words are mapped, the mapping is aligned to a page, and any bytes are a
        // valid `u32`.
        unsafe { std::slice::from_raw_parts(self.mapping.as_ptr().cast(), self.open) }
    }
}

impl DerefMut for Space {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: the first `open` words are mapped and aligned, and `&mut self` gives exclusive access to
        // them.
        unsafe { std::slice::from_raw_parts_mut(self.mapping.as_mut_ptr().cast(), self.open) }
    }
}
