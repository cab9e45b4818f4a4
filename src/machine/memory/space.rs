//! A block of words from the operating system. Pages cost nothing until they are touched.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::error::{Error, Result};

pub struct Space(MmapMut);

/// A mapping this large asks for huge pages.
const LARGE_BYTES: usize = 8 << 20;
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Linux aligns a mapping for huge pages only if its length is a whole number of them.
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
    pub fn new(words: usize) -> Result<Self> {
        let mapping = bytes_for(words).and_then(|bytes| MmapMut::map_anon(bytes).ok());
        let space = Self(mapping.ok_or_else(refused)?);
        space.ask_for_huge_pages();
        Ok(space)
    }

    /// Page faults dominate a growing heap. This is only advice, so failure does not matter.
    fn ask_for_huge_pages(&self) {
        #[cfg(target_os = "linux")]
        if self.0.len() >= LARGE_BYTES {
            let _ = self.0.advise(memmap2::Advice::HugePage);
        }
    }

    /// Makes it longer, and keeps its words. Linux moves the pages instead of copying them.
    pub fn grow(&mut self, words: usize) -> Result<()> {
        #[cfg(target_os = "linux")]
        if self.0.len() >= LARGE_BYTES {
            let options = memmap2::RemapOptions::new().may_move(true);
            // SAFETY: the mapping is anonymous, so all of its new length is backed.
            return unsafe { self.0.remap(bytes_for(words).ok_or_else(refused)?, options) }
                .map_err(|_| refused());
        }
        let mut longer = Self::new(words)?;
        longer[..self.len()].copy_from_slice(self);
        *self = longer;
        Ok(())
    }
}

impl Deref for Space {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        // SAFETY: a mapping starts on a page, so it is aligned, and any bytes are valid words.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() / 4) }
    }
}

impl DerefMut for Space {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: as for `deref`, and the mapping is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), self.0.len() / 4) }
    }
}
