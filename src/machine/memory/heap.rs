//! The heap: one array of words, divided into five areas.
//!
//! ```text
//! | registers, globals | survivors | nursery      headroom | survivors | old generation |
//! 0                    young_start        free  limit                  old_start        old_end
//! ```
//!
//! An object is allocated in the nursery by advancing `free`. One of the two survivor areas is always empty,
//! and the next collection copies the nursery's live objects into it.
//!
//! # Invariants
//!
//! - A global refers only to globals, and never changes or moves.
//! - Every object that is not a global has at least two words, so it can hold a forwarding address.
//! - The nursery has *headroom* beyond `limit`: as many words as code can allocate between two checks of
//!   `limit`.

use std::ops::Range;

use num_bigint::BigInt;

use super::account::{Account, Charge};
use super::digits::Digits;
use super::layout::{Address, Cell, Ref, header};
use super::remembered::Remembered;
use super::space::Space;
use super::tuning::{LIMIT_SHARE, NURSERY_WORDS, SPARE_NURSERIES, SURVIVOR_SHARE};
use crate::error::Result;

/// Extra words after the last object. The `Case` operation loads two fields before it knows whether the
/// object has them, and the padding keeps those loads in bounds.
pub const PADDING: usize = 2;

/// The heap of one machine. Its fields are visible so that the collector can use them. The interpreter and
/// native code borrow a [`RawHeap`] instead.
pub struct Heap {
    pub(super) space: Space,
    /// Pays for the part of `space` that has been touched, or that may be touched before the next collection.
    pub(super) charge: Charge,
    pub(super) first_global: usize,
    pub(super) young_start: Ref,
    /// The size of the nursery in words, not counting its headroom.
    pub(super) nursery_words: usize,
    /// The words of the objects that survived the last collection but are still young.
    pub(super) survivors: Range<usize>,
    pub(super) free: usize,
    /// A collection is due once `free` is greater than `limit`.
    pub(super) limit: usize,
    pub(super) old_start: Ref,
    pub(super) old_end: usize,
    pub(super) remembered: Remembered,
    pub digits: Digits,
    /// `young_moves` counts the collections of either kind, and `old_moves` the major ones. Clearing the heap
    /// counts in both. [`period_of`](Self::period_of) uses them to tell when an address has gone stale.
    young_moves: u64,
    old_moves: u64,
}

/// The parts of the heap that the interpreter or native code uses directly. The engine advances its own copy
/// of `free`, and must return it with [`Heap::take_back`].
pub struct RawHeap<'a> {
    pub words: &'a mut [u32],
    pub free: usize,
    pub limit: usize,
    pub old_start: Ref,
    pub remembered: &'a mut Remembered,
}

impl Heap {
    /// Makes a heap that starts with `registers` words for registers, followed by a copy of `globals`. The
    /// nursery gets `headroom` extra words beyond its limit.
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

    /// Stores the allocation pointer `free` that an engine reached while it had the [`RawHeap`].
    #[inline(always)]
    pub fn take_back(&mut self, free: usize) {
        debug_assert!(free <= self.nursery().end);
        self.free = free;
    }

    pub fn remembered(&mut self) -> &mut Remembered {
        &mut self.remembered
    }

    /// Returns whether a collection is due. After it returns `false`, the caller may allocate up to the
    /// nursery's headroom without checking again.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.free > self.limit
    }

    /// Returns the header of `object` and the two words after it, even if `object` has fewer than two fields.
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

    /// Returns field `nth` of `object`. Field 0 is the word after the header.
    #[inline(always)]
    pub fn field(&self, object: Ref, nth: usize) -> Ref {
        Ref(self.space[object.index() + 1 + nth])
    }

    pub fn cell(&self, cell: Cell) -> Ref {
        Ref(self.space[cell.index()])
    }

    /// Reads the fields `nth` and `nth + 1` of `object` as one 64-bit integer.
    #[inline(always)]
    pub fn integer_field(&self, object: Ref, nth: usize) -> i64 {
        bytemuck::cast([self.field(object, nth), self.field(object, nth + 1)])
    }

    pub fn set_cell(&mut self, register: Cell, value: Ref) {
        assert!(register.index() < self.first_global);
        self.space[register.index()] = value.0;
    }

    /// Stores `number` outside the heap, and allocates the small heap object that owns its digits. A
    /// collection becomes due when the digits stored since the last collection take more bytes than the
    /// nursery.
    #[inline(always)]
    pub fn allocate_digits(&mut self, number: BigInt) -> Result<Ref> {
        let position = self.digits.add(Ref(self.free as u32), number)?;
        if self.digits.new_bytes > 4 * self.nursery_words {
            self.limit = 0;
        }
        Ok(self.allocate(header::VARIABLE, [position]))
    }

    /// Makes the heap count as full, and makes the next collection a major one.
    pub fn demand_major_collection(&mut self) {
        (self.limit, self.digits.wants_major_collection) = (0, true);
    }

    /// Overwrites field `nth` of `object`, which must not be a global. An old `object` is added to the
    /// remembered set.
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

    /// Returns whether `object` is a global. [`Ref::NONE`] counts as one.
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

    /// Follows indirections and back edges from `object`, and returns the object that they lead to, with its
    /// header.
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

    /// Returns the function at the head of a partial application, and how many arguments it has been given:
    /// `(f, 2)` for `f a b`, and `(f, 0)` for `f`. Returns `None` if there are `most` arguments or more.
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

    /// Allocates an object without checking for room. The caller must allocate no more than the headroom
    /// after [`is_full`](Self::is_full) last returned `false`.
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

    /// Allocates an object, using the headroom if necessary, or returns `None` if the nursery has no room for
    /// it. `fields` must not be empty.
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

    /// Updates `thunk`, by overwriting it with an indirection to `value`.
    pub fn redirect(&mut self, thunk: Ref, value: Ref) {
        self.space[thunk.index()..][..2].copy_from_slice(&[header::INDIRECTION.0, value.0]);
        self.note_update(thunk);
    }

    #[inline(always)]
    pub(super) fn nursery(&self) -> Range<usize> {
        let survivor_words = self.nursery_words / SURVIVOR_SHARE;
        self.young_start.index() + survivor_words..self.old_start.index() - survivor_words
    }

    /// Returns the survivor area that is empty, which the next collection will copy into.
    pub(super) fn next_survivors(&self) -> Range<usize> {
        if self.survivors.start == self.young_start.index() {
            self.nursery().end..self.old_start.index()
        } else {
            self.young_start.index()..self.nursery().start
        }
    }

    /// Returns the number of words allocated since the last collection.
    pub(super) fn new_words(&self) -> usize {
        self.free - self.nursery().start
    }

    /// Returns an upper bound on the addresses of all objects.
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

    /// Returns a number that changes whenever a collection may have moved `object`. So an address together
    /// with its period identifies one object, even though addresses are used again.
    ///
    /// Globals have period 0, old objects have an even period, and young objects have an odd period that is
    /// greater than both. So the greatest period among several objects changes whenever any of them may have
    /// moved.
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
