//! A block of words from the allocator, where there is no operating system to map pages.

use std::ops::{Deref, DerefMut};

use crate::error::{Error, Result};

pub struct Space(Box<[u32]>);

impl Space {
    pub fn new(words: usize) -> Result<Self> {
        let refused = |()| Error::limit("out of memory: the system refused more");
        bytemuck::try_zeroed_slice_box(words)
            .map(Self)
            .map_err(refused)
    }

    /// Makes it longer, and keeps its words.
    pub fn grow(&mut self, words: usize) -> Result<()> {
        let mut longer = Self::new(words)?;
        longer[..self.len()].copy_from_slice(self);
        *self = longer;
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
