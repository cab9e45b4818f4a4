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
//! - Every object outside the globals has at least two words, so it can be forwarded.
//! - The nursery has *reach* words beyond its limit, which is the most that code allocates between two checks.

use std::ops::Range;

use num_bigint::BigInt;

use super::account::{Account, Charge};
use super::digits::Digits;
use super::layout::{Address, Cell, Ref, header};
use super::remembered::Remembered;
use super::space::Space;
use super::tuning::{LIMIT_SHARE, NURSERY_WORDS, SPARE_NURSERIES, SURVIVOR_SHARE};
use crate::error::Result;

/// Words after the last object, for the fields that `Case` loads blindly.
pub const PADDING: usize = 2;

/// The fields are for the collector alone. The engines get a [`RawHeap`].
pub struct Heap {
    pub(super) space: Space,
    /// For the part of the space that has been touched, or may be before the next collection.
    pub(super) charge: Charge,
    pub(super) first_global: usize,
    pub(super) young_start: Ref,
    /// The size of the nursery without its reach.
    pub(super) nursery_words: usize,
    /// What the last collection left young.
    pub(super) survivors: Range<usize>,
    pub(super) free: usize,
    /// A collection is due once `free` is past this.
    pub(super) limit: usize,
    pub(super) old_start: Ref,
    pub(super) old_end: usize,
    pub(super) remembered: Remembered,
    pub digits: Digits,
    /// How often young objects, and old ones, may have moved.
    young_moves: u64,
    old_moves: u64,
}

/// The heap as an engine works on it, until it calls [`Heap::take_back`].
pub struct RawHeap<'a> {
    pub words: &'a mut [u32],
    pub free: usize,
    pub limit: usize,
    pub old_start: Ref,
    pub remembered: &'a mut Remembered,
}

impl Heap {
    /// A heap that starts with `globals`, and has `reach` words beyond its nursery's limit.
    pub fn new(
        globals: &[u32],
        registers: usize,
        headroom: usize,
        account: &Account,
    ) -> Result<Self> {
        let nursery = NURSERY_WORDS.min(account.limit() / 4 / LIMIT_SHARE);
        let (young_start, survivor_words) = (registers + globals.len(), nursery / SURVIVOR_SHARE);
        let free = young_start + survivor_words;
        let old_start = free + nursery + headroom + survivor_words;
        let mut charge = account.mapped_charge();
        charge.set(old_start.saturating_mul(4))?;
        let mut space = Space::reserve(old_start + SPARE_NURSERIES * nursery + PADDING)?;
        space.open(old_start + PADDING)?;
        space[registers..young_start].copy_from_slice(globals);
        Ok(Self {
            space,
            charge,
            first_global: registers,
            young_start: Ref(young_start as u32),
            nursery_words: nursery,
            survivors: young_start..young_start,
            free,
            limit: free + nursery,
            old_start: Ref(old_start as u32),
            old_end: old_start,
            remembered: Remembered::new(account),
            digits: Digits::new(account),
            young_moves: 0,
            old_moves: 0,
        })
    }

    #[inline(always)]
    pub fn lend(&mut self) -> RawHeap<'_> {
        RawHeap {
            words: &mut self.space,
            free: self.free,
            limit: self.limit,
            old_start: self.old_start,
            remembered: &mut self.remembered,
        }
    }

    /// Notes how far an engine has allocated.
    #[inline(always)]
    pub fn take_back(&mut self, free: usize) {
        debug_assert!(free <= self.nursery().end);
        self.free = free;
    }

    pub fn remembered(&mut self) -> &mut Remembered {
        &mut self.remembered
    }

    /// Whether a collection is due. Until then, the reach can be allocated.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.free > self.limit
    }

    /// An object's header and first two fields, whether or not it has as many.
    #[inline(always)]
    pub fn start_of(&self, object: Ref) -> (Address, Ref, Ref) {
        let [header, first, second] = self.space[object.index()..object.index() + 3] else {
            unreachable!()
        };
        (Address(header), Ref(first), Ref(second))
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

    /// The 64 bits from the field `nth` on.
    #[inline(always)]
    pub fn integer_field(&self, object: Ref, nth: usize) -> i64 {
        bytemuck::cast([self.field(object, nth), self.field(object, nth + 1)])
    }

    pub fn set_cell(&mut self, register: Cell, value: Ref) {
        assert!(register.index() < self.first_global);
        self.space[register.index()] = value.0;
    }

    /// Allocates the owner of a number's digits. They count towards filling the nursery.
    #[inline(always)]
    pub fn allocate_digits(&mut self, number: BigInt) -> Result<Ref> {
        let position = self.digits.add(Ref(self.free as u32), number)?;
        if self.digits.new_bytes > 4 * self.nursery_words {
            self.limit = 0;
        }
        Ok(self.allocate(header::VARIABLE, [position]))
    }

    /// Makes a collection of everything due.
    pub fn demand_major_collection(&mut self) {
        (self.limit, self.digits.wants_major_collection) = (0, true);
    }

    /// Overwrites a field of an object that is no global.
    pub fn set_field(&mut self, object: Ref, nth: usize, value: Ref) {
        assert!(!self.is_global(object));
        self.space[object.index() + 1 + nth] = value.0;
        self.note_update(object);
    }

    fn note_update(&mut self, object: Ref) {
        if object >= self.old_start {
            self.remembered.objects.push(object);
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

    /// The object under any partial applications, and how many those are, unless they are `most` or more.
    #[inline]
    pub fn function_under(&self, mut object: Ref, most: u32) -> Option<(Ref, u32)> {
        for given in 0..most {
            if self.header(object) != header::PARTIAL {
                return Some((object, given));
            }
            object = self.field(object, 0);
        }
        None
    }

    /// No more than the reach may be allocated in this way after the heap was last found not to be full.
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
        self.note_update(thunk);
    }

    #[inline(always)]
    pub(super) fn nursery(&self) -> Range<usize> {
        let survivor_words = self.nursery_words / SURVIVOR_SHARE;
        self.young_start.index() + survivor_words..self.old_start.index() - survivor_words
    }

    /// The area for survivors that is empty.
    pub(super) fn next_survivors(&self) -> Range<usize> {
        if self.survivors.start == self.young_start.index() {
            self.nursery().end..self.old_start.index()
        } else {
            self.young_start.index()..self.nursery().start
        }
    }

    /// What has been allocated since the last collection.
    pub(super) fn new_words(&self) -> usize {
        self.free - self.nursery().start
    }

    /// Every object lies below this address.
    pub fn extent(&self) -> usize {
        self.old_end
    }

    pub fn words_in_use(&self) -> usize {
        self.new_words() + self.survivors.len() + self.old_end - self.old_start.index()
    }

    pub(super) fn note_moves(&mut self, moves_all: bool) {
        self.young_moves += 1;
        self.old_moves += u64::from(moves_all);
    }

    /// A number for the period in which the object's address means that object. The period of a young
    /// object is odd and greater than that of any old one, so the greatest also serves several objects.
    #[inline(always)]
    pub fn period_of(&self, object: Ref) -> u64 {
        match object {
            _ if self.is_global(object) => 0,
            _ if object >= self.old_start => 2 * self.old_moves + 2,
            _ => 2 * self.young_moves + 3,
        }
    }

    pub(super) fn clear(&mut self) {
        self.note_moves(true);
        self.free = self.nursery().start;
        self.survivors.end = self.survivors.start;
        self.old_end = self.old_start.index();
        self.remembered.objects.clear();
        if self.digits.bytes() > 0 {
            self.digits = Digits::new(self.charge.account());
        }
    }
}
