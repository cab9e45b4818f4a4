//! The heap: one space, in three parts.
//!
//! ```text
//! | registers, globals | nursery           reach | old generation        |
//! 0                    young_start   limit       old_start   old_end
//! ```
//!
//! Objects are allocated in the nursery by bumping `free`. Invariants:
//!
//! - A global refers only to globals, and never changes or moves.
//! - An old object refers to a young one only if it is an indirection listed in `remembered`.
//! - Every object outside the globals has at least two words, so it can be forwarded or updated.
//! - The old generation always has room for everything in the nursery.

use super::layout::{Ref, header};
use super::space::Space;
use crate::error::Result;

/// Readable words after the last object, for the fields that `Case` loads blindly.
pub const PADDING: usize = 2;

pub struct Heap {
    pub space: Space,
    /// The other half of the last full collection, kept if it is small. It has the globals.
    pub spare: Option<Space>,
    pub young_start: Ref,
    pub free: usize,
    /// A collection is due once `free` is past this.
    pub limit: usize,
    pub old_start: Ref,
    pub old_end: usize,
    pub remembered: Vec<Ref>,
}

impl Heap {
    /// A heap that starts with `globals`, and has `reach` words beyond its nursery's limit.
    pub fn new(globals: &[u32], registers: usize, nursery: usize, reach: usize) -> Result<Self> {
        let young_start = registers + globals.len();
        let old_start = young_start + nursery + reach;
        let mut space = Space::new(old_start + 4 * (nursery + reach) + PADDING)?;
        space[registers..young_start].copy_from_slice(globals);
        Ok(Self {
            space,
            spare: None,
            young_start: young_start as Ref,
            free: young_start,
            limit: young_start + nursery,
            old_start: old_start as Ref,
            old_end: old_start,
            remembered: Vec::new(),
        })
    }

    #[inline(always)]
    pub fn words_and_remembered(&mut self) -> (&mut [u32], &mut Vec<Ref>) {
        (&mut self.space, &mut self.remembered)
    }

    /// Word `index` of an object, where the header is word 0.
    #[inline(always)]
    pub fn word(&self, object: Ref, index: usize) -> u32 {
        self.space[object as usize + index]
    }

    /// The object at the end of a chain of indirections and back edges, and its header.
    #[inline(always)]
    pub fn resolve(&self, mut object: Ref) -> (Ref, u32) {
        loop {
            match self.word(object, 0) {
                header::INDIRECTION => object = self.word(object, 1),
                header::BACK_EDGE => object = self.word(object, 2),
                header => return (object, header),
            }
        }
    }

    #[inline(always)]
    pub fn allocate<const N: usize>(&mut self, words: [u32; N]) -> Ref {
        let object = self.free;
        self.free += N;
        assert!(self.free <= self.old_start as usize);
        self.space[object..object + N].copy_from_slice(&words);
        object as Ref
    }

    /// Updates a thunk with its value.
    pub fn redirect(&mut self, thunk: Ref, value: Ref) {
        self.space[thunk as usize..][..2].copy_from_slice(&[header::INDIRECTION, value]);
        if thunk >= self.old_start {
            self.remembered.push(thunk);
        }
    }

    pub fn young_words(&self) -> usize {
        self.free - self.young_start as usize
    }

    pub fn old_words(&self) -> usize {
        self.old_end - self.old_start as usize
    }

    /// Forgets every object but the globals.
    pub fn clear(&mut self) {
        self.free = self.young_start as usize;
        self.old_end = self.old_start as usize;
        self.remembered.clear();
    }
}
