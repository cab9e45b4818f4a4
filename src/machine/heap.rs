//! The heap: one space, in five parts.
//!
//! ```text
//! | registers, globals | survivors | nursery        reach | survivors | old generation        |
//! 0                    young_start          free  limit               old_start   old_end
//! ```
//!
//! Objects are allocated in the nursery by bumping `free`. The two areas for survivors take turns.
//! Invariants:
//!
//! - A global refers only to globals, and never changes or moves.
//! - An old object refers to a young one only if it is listed in `remembered`.
//! - Every object outside the globals has at least two words, so it can be forwarded.
//! - The old generation always has room for everything that is young.

use std::ops::Range;

use super::layout::{Address, Cell, Ref, header};
use super::space::Space;
use crate::error::Result;

/// Words after the last object, for the fields that `Case` loads blindly.
pub const PADDING: usize = 2;

pub struct Heap {
    pub space: Space,
    /// The other half of the last full collection, kept if it is small. It has the globals.
    pub spare: Option<Space>,
    pub young_start: Ref,
    /// The size of the nursery without its reach, and of each area for survivors.
    pub nursery_words: usize,
    survivor_words: usize,
    /// What the last collection left young.
    pub survivors: Range<usize>,
    pub free: usize,
    /// A collection is due once `free` is past this.
    pub limit: usize,
    pub old_start: Ref,
    pub old_end: usize,
    pub remembered: Vec<Ref>,
}

impl Heap {
    /// A heap that starts with `globals`, and has `reach` words beyond its nursery's limit.
    pub fn new(
        globals: &[u32],
        registers: usize,
        nursery: usize,
        reach: usize,
        old_words: usize,
    ) -> Result<Self> {
        let young_start = registers + globals.len();
        let survivor_words = nursery / 4;
        let (free, old_start) = (
            young_start + survivor_words,
            young_start + 2 * survivor_words + nursery + reach,
        );
        let mut space = Space::new(old_start + old_words + PADDING)?;
        space[registers..young_start].copy_from_slice(globals);
        Ok(Self {
            space,
            spare: None,
            young_start: Ref(young_start as u32),
            nursery_words: nursery,
            survivor_words,
            survivors: young_start..young_start,
            free,
            limit: free + nursery,
            old_start: Ref(old_start as u32),
            old_end: old_start,
            remembered: Vec::new(),
        })
    }

    #[inline(always)]
    pub fn words_and_remembered(&mut self) -> (&mut [u32], &mut Vec<Ref>) {
        (&mut self.space, &mut self.remembered)
    }

    #[inline(always)]
    pub fn header(&self, object: Ref) -> Address {
        Address(self.space[object.index()])
    }

    /// Fields count from 0.
    #[inline(always)]
    pub fn field(&self, object: Ref, nth: usize) -> Ref {
        Ref(self.space[object.index() + 1 + nth])
    }

    pub fn cell(&self, cell: Cell) -> Ref {
        Ref(self.space[cell.index()])
    }

    /// Overwrites a field of an object that is no global.
    pub fn set_field(&mut self, object: Ref, nth: usize, value: Ref) {
        assert!(!self.is_global(object));
        self.space[object.index() + 1 + nth] = value.0;
        if object >= self.old_start {
            self.remembered.push(object);
        }
    }

    /// This holds for [`Ref::NONE`] too.
    #[inline(always)]
    pub fn is_global(&self, object: Ref) -> bool {
        object < self.young_start
    }

    #[inline(always)]
    pub fn past_indirections(&self, mut object: Ref) -> Ref {
        while !self.is_global(object) && self.header(object) == header::INDIRECTION {
            object = self.field(object, 0);
        }
        object
    }

    /// The object at the end of a chain of indirections and back edges, and its header.
    #[inline(always)]
    pub fn resolve(&self, mut object: Ref) -> (Ref, Address) {
        loop {
            match self.header(object) {
                header::INDIRECTION => object = self.field(object, 0),
                header::BACK_EDGE => object = self.field(object, 1),
                header => return (object, header),
            }
        }
    }

    #[inline(always)]
    pub fn allocate<const N: usize>(&mut self, header: Address, fields: [u32; N]) -> Ref {
        let object = self.free;
        self.free += 1 + N;
        debug_assert!(self.free <= self.nursery().end);
        let words = &mut self.space[object..object + 1 + N];
        words[0] = header.0;
        words[1..].copy_from_slice(&fields);
        Ref(object as u32)
    }

    pub fn has_room_for(&self, words: usize) -> bool {
        self.free + words <= self.nursery().end
    }

    /// Allocates an object with at least one field, even past the limit, if the nursery has room.
    pub fn try_allocate(&mut self, header: Address, fields: &[u32]) -> Option<Ref> {
        let (object, end) = (self.free, self.free + 1 + fields.len());
        if !self.has_room_for(1 + fields.len()) {
            return None;
        }
        self.free = end;
        self.space[object] = header.0;
        self.space[object + 1..end].copy_from_slice(fields);
        Some(Ref(object as u32))
    }

    /// Updates a thunk with its value.
    pub fn redirect(&mut self, thunk: Ref, value: Ref) {
        self.space[thunk.index()..][..2].copy_from_slice(&[header::INDIRECTION.0, value.0]);
        if thunk >= self.old_start {
            self.remembered.push(thunk);
        }
    }

    #[inline(always)]
    pub fn nursery(&self) -> Range<usize> {
        self.young_start.index() + self.survivor_words..self.old_start.index() - self.survivor_words
    }

    /// The area for survivors that is empty.
    pub fn next_survivors(&self) -> Range<usize> {
        if self.survivors.start == self.young_start.index() {
            self.nursery().end..self.old_start.index()
        } else {
            self.young_start.index()..self.nursery().start
        }
    }

    /// What has been allocated since the last collection.
    pub fn new_words(&self) -> usize {
        self.free - self.nursery().start
    }

    pub fn words_in_use(&self) -> usize {
        self.new_words() + self.survivors.len() + self.old_words()
    }

    pub fn old_words(&self) -> usize {
        self.old_end - self.old_start.index()
    }

    /// Forgets every object but the globals.
    pub fn clear(&mut self) {
        self.free = self.nursery().start;
        self.survivors.end = self.survivors.start;
        self.old_end = self.old_start.index();
        self.remembered.clear();
    }
}
