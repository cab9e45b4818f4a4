//! The memory behind the heap and the stack on WebAssembly. No operating system maps pages there, so a space
//! is an array of words from the ordinary allocator.

use std::ops::{Deref, DerefMut};

use crate::error::{Error, Result};

pub struct Space(Box<[u32]>);

impl Space {
    pub const MOVES_PAGES: bool = false;

    pub fn reserve(capacity: usize) -> Result<Self> {
        let refused = |()| {
            Error::limit(
                "out of memory: the system refused more; the program may have no normal form",
            )
        };
        bytemuck::try_zeroed_slice_box(capacity)
            .map(Self)
            .map_err(refused)
    }

    pub fn capacity(&self) -> usize {
        self.0.len()
    }

    /// Only checks that `words` is within the capacity, because the whole array is usable from the start.
    pub fn open(&mut self, words: usize) -> Result<()> {
        assert!(words <= self.capacity());
        Ok(())
    }

    /// Grows the space to `capacity` words, and keeps its contents.
    pub fn enlarge(&mut self, capacity: usize) -> Result<()> {
        let mut larger = Self::reserve(capacity)?;
        larger[..self.len()].copy_from_slice(self);
        *self = larger;
        Ok(())
    }
}

impl Deref for Space {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.0
    }
}

impl DerefMut for Space {
    fn deref_mut(&mut self) -> &mut [u32] {
        &mut self.0
    }
}
