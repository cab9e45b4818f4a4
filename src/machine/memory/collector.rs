//! A generational copying garbage collector. This file decides when and where to copy, and the
//! [`copier`](super::copier) does the copying.
//!
//! A *minor* collection copies the live young objects. A *major* collection also copies the live old objects,
//! into a new space. Below, `a`, `b` and `c` are live, and `x`, `y` and `z` are dead:
//!
//! ```text
//!               nursery   survivors   old generation
//! before        a x       b y         c z
//! after minor             a           c z b
//! after major             a           c b
//! ```
//!
//! In both kinds, an object normally becomes old only when it survives for the second time. That limits
//! nepotism in streams: an old list cell, even a dead one, makes minor collections promote every later list
//! cell. Both kinds remove the indirections that they pass, and cut each back edge whose knot has died.
//!
//! # Invariants
//!
//! - Every root, and every field that a descriptor counts as a reference, refers to a fully initialised
//!   object.
//! - An old object refers to a young one only if the old object is in the heap's remembered set.
//! - The stack below a frame that the last collection marked as seen has not changed since. If that
//!   collection left no young reference there, a minor collection can skip that part of the stack.
//! - The heap is charged for every page before a collection touches that page.
#![allow(unsafe_code)]

use super::account::Charge;
use super::copier::{Copier, CopyPlan};
use super::handles::Handles;
use super::heap::{Heap, PADDING};
use super::layout::{Ref, Registers, UNBOXED_OPERAND_WORDS, header};
use super::numbered::Numbered;
use super::space::Space;
use super::stack::Stack;
use super::tuning::{
    FAST_GROWTH, GROWTH, LIMIT_SHARE, MAJOR_COST_SHARE, MAX_SPARE_WORDS, SLACK_SHARE,
    SPARE_NURSERIES, STRESSED_MAJOR_PERIOD, STRESSED_WORDS,
};
use crate::budget;
use crate::error::Result;

/// The most words in a space, since a reference is a 32-bit index.
const MAX_SPACE_WORDS: usize = u32::MAX as usize - 16;

pub struct Roots<'a> {
    pub stack: &'a mut Stack,
    /// `registers.node` is a root, and so are the heap's register cells from 1 to `live_cells`.
    pub registers: &'a mut Registers,
    pub live_cells: u32,
    pub handles: &'a mut Handles,
    pub numbered: &'a mut Numbered,
    pub others: &'a mut [Ref],
}

/// Statistics on a run's use of the heap.
#[derive(Clone, Copy, Default)]
pub struct HeapTally {
    pub collections: u64,
    pub allocated_words: u64,
    /// The most words that were in use at once, in the heap and the stack together.
    pub peak_words: usize,
}

pub struct Collector {
    /// Whether to collect at every chance, which is the stress mode for tests.
    is_stressed: bool,
    /// A major collection is due when the old and young objects together take more words than this.
    old_limit: usize,
    /// The words that the last major collection had to read: the live objects, the stack and the handles. It
    /// estimates the cost of the next major collection.
    live: usize,
    /// The most words that one minor collection has promoted, minus the cost of the major collections since.
    /// While this is well above `live`, major collections replace minor ones to prevent nepotism. The
    /// subtraction ends that once they have cost as much as the expensive minor collection did.
    promoted: usize,
    /// The space that the last major collection emptied, kept for the next one if it is small. It already
    /// holds a copy of the globals.
    spare: Option<(Space, Charge)>,
    /// The statistics as they were at the last collection.
    tally: HeapTally,
}

impl Collector {
    pub fn new(heap: &mut Heap, is_stressed: bool) -> Self {
        if is_stressed {
            heap.limit = heap.free;
        }
        Self {
            is_stressed,
            old_limit: SPARE_NURSERIES * heap.nursery_words,
            live: 0,
            promoted: 0,
            spare: None,
            tally: HeapTally::default(),
        }
    }

    /// Returns the statistics up to this moment. `stack_words` is the present size of the stack.
    pub fn tally(&self, heap: &Heap, stack_words: usize) -> HeapTally {
        HeapTally {
            allocated_words: self.tally.allocated_words
                + (heap.new_words() + heap.digits.new_bytes / 4) as u64,
            peak_words: self
                .tally
                .peak_words
                .max(heap.words_in_use() + heap.digits.bytes() / 4 + stack_words),
            ..self.tally
        }
    }

    pub fn restart_tally(&mut self) {
        self.tally = HeapTally::default();
    }

    /// Discards every object except the globals.
    pub fn clear(&mut self, heap: &mut Heap, stack_words: usize) {
        self.tally = self.tally(heap, stack_words);
        heap.clear();
    }

    /// Runs a minor or a major collection, which leaves the nursery empty. `descriptors` is the linked code,
    /// which object headers point into.
    ///
    /// # Safety
    ///
    /// The invariants at the top of this file must hold. After an error they are broken, and the caller must
    /// clear the heap and all roots before it uses them again.
    pub unsafe fn collect(
        &mut self,
        heap: &mut Heap,
        mut roots: Roots,
        descriptors: &[u32],
    ) -> Result<()> {
        self.tally = self.tally(heap, roots.registers.top);
        self.tally.collections += 1;
        let old_end = heap.old_end;
        let if_all_survive = heap.old_start.index() + heap.words_in_use();
        if self.major_is_due(heap) || heap.charge.raise_to(4 * if_all_survive).is_err() {
            // SAFETY: the caller guarantees the invariants at the top of this file.
            unsafe { self.collect_all(heap, &mut roots, descriptors)? };
        } else {
            heap.space.open(if_all_survive + PADDING)?;
            // SAFETY: the caller guarantees the invariants at the top of this file.
            unsafe { copy_live_objects(heap, &mut roots, descriptors, None)? };
            self.promoted = self.promoted.max(heap.old_end - old_end);
        }
        // The machine may have stopped just before entering an indirection or a back edge. The collection may
        // have replaced that object by the one it leads to, so reload the address to jump to from the node's
        // header.
        if [header::INDIRECTION, header::BACK_EDGE].contains(&roots.registers.next) {
            roots.registers.next = heap.header(roots.registers.node);
        }
        roots.stack.divide_longest_row(roots.registers);
        let mut room = heap.nursery_words;
        if self.is_stressed {
            let size = heap.words_in_use() + roots.registers.top;
            room = room.min(size.saturating_sub(STRESSED_WORDS) / 4);
        }
        heap.limit = heap.free + room;
        Ok(())
    }

    fn major_is_due(&self, heap: &Heap) -> bool {
        // A minor collection promoted far more than the last major one found live. The likely cause is
        // nepotism: a dead old list cell keeps the rest of a stream alive. A major collection is then
        // cheaper.
        let is_cheaper = self.promoted > 2 * self.live + heap.nursery_words / 16
            && !heap.remembered.objects.is_empty();
        let digits = &heap.digits;
        let allowed_digits =
            GROWTH * digits.lasting_bytes + 4 * (self.live + SPARE_NURSERIES * heap.nursery_words);
        // `allowed_words` is checked again, because other charges on the account may have grown since
        // `old_limit` was set.
        heap.words_in_use() > self.old_limit.min(self.allowed_words(heap))
            || is_cheaper
            || digits.wants_major_collection
            || digits.old_bytes > allowed_digits
            || (self.is_stressed && self.tally.collections.is_multiple_of(STRESSED_MAJOR_PERIOD))
    }

    /// Returns the most words that the old generation may take. A major collection needs memory for two
    /// copies of it, and both must fit in the account.
    fn allowed_words(&self, heap: &Heap) -> usize {
        let spare = self.spare.as_ref().map_or(0, |(_, charge)| charge.bytes());
        let space = ((heap.charge.affordable() + spare) / 8).min(MAX_SPACE_WORDS);
        space.saturating_sub(heap.old_start.index())
    }

    /// Runs a major collection, and sets the heap size at which the next one is due.
    ///
    /// # Safety
    ///
    /// As for [`collect`](Self::collect).
    unsafe fn collect_all(
        &mut self,
        heap: &mut Heap,
        roots: &mut Roots,
        descriptors: &[u32],
    ) -> Result<()> {
        let (nursery, old_start) = (heap.nursery_words, heap.old_start.index());
        let (used, allowed) = (heap.words_in_use(), self.allowed_words(heap));
        let fixed_roots = roots.registers.top + roots.handles.len();
        let room_after = |live: usize| {
            let freed_little = live > used - used / SLACK_SHARE;
            let growth = if freed_little { FAST_GROWTH } else { GROWTH };
            (growth.saturating_mul(live) + fixed_roots + SPARE_NURSERIES * nursery).min(allowed)
        };
        let account = heap.charge.account().clone();
        let (mut space, mut charge) = self.new_space(
            heap,
            old_start + used.min(allowed) + PADDING,
            old_start + room_after(used) + PADDING,
        )?;
        // There may not be memory for a copy of all `used` words. Most of them may be dead, though, so copy
        // into whatever room there is, and fail only if the live objects do not fit.
        let (touched, affordable) = (charge.bytes(), charge.affordable() / 4);
        let room = affordable.saturating_sub(old_start);
        let room = (room - room / (SLACK_SHARE + 1)).min(used).min(allowed);
        charge.raise_to(4 * (old_start + room))?;
        space.open(old_start + room + PADDING)?;
        let globals = heap.first_global..heap.young_start.index();
        if touched == 0 {
            space[globals.clone()].copy_from_slice(&heap.space[globals]);
        }
        let unboxed = heap.first_global.saturating_sub(UNBOXED_OPERAND_WORDS)..heap.first_global;
        space[unboxed.clone()].copy_from_slice(&heap.space[unboxed]);
        // SAFETY: the caller guarantees the invariants at the top of this file.
        unsafe { copy_live_objects(heap, roots, descriptors, Some((&mut space, room)))? };
        charge.lower_to(touched.max(4 * heap.old_end));
        std::mem::swap(&mut heap.space, &mut space);
        std::mem::swap(&mut heap.charge, &mut charge);
        let is_small =
            space.capacity() <= MAX_SPARE_WORDS && charge.bytes() <= account.limit() / LIMIT_SHARE;
        self.spare = is_small.then_some((space, charge));

        let live = heap.words_in_use();
        self.tally.peak_words = self.tally.peak_words.max(used + live + roots.registers.top);
        self.old_limit = room_after(live).min(heap.space.capacity() - PADDING - old_start);
        self.live = live + fixed_roots;
        self.promoted = self
            .promoted
            .saturating_sub(self.live + nursery / MAJOR_COST_SHARE);
        if live + live / SLACK_SHARE + nursery > allowed {
            return Err(account.exhausted());
        }
        Ok(())
    }

    /// Returns a space for a major collection to copy into, with the charge for the pages of it that have
    /// already been touched. It has `wanted` words if the system grants them, and otherwise at least
    /// `needed`.
    fn new_space(&mut self, heap: &Heap, needed: usize, wanted: usize) -> Result<(Space, Charge)> {
        if let Some(spare) = self
            .spare
            .take()
            .filter(|spare| spare.0.capacity() >= wanted)
        {
            return Ok(spare);
        }
        // Rounding up lets a small space be reused even if the next major collection wants a little more.
        let rounded = if wanted < MAX_SPARE_WORDS {
            wanted.next_power_of_two()
        } else {
            wanted
        };
        let space = Space::reserve(rounded).or_else(|_| Space::reserve(needed + needed / 4))?;
        Ok((space, heap.charge.account().mapped_charge()))
    }
}

/// Copies the live objects, and corrects the roots. Without a `new_space`, this is a minor collection. With
/// `Some((space, room))` it is a major collection into `space`, which fails if the old generation needs more
/// than `room` words there.
///
/// # Safety
///
/// As for [`Collector::collect`].
unsafe fn copy_live_objects(
    heap: &mut Heap,
    roots: &mut Roots,
    descriptors: &[u32],
    new_space: Option<(&mut [u32], usize)>,
) -> Result<()> {
    let is_minor = new_space.is_none();
    heap.note_moves(!is_minor);
    let (nursery, old_start) = (heap.nursery(), heap.old_start.index());
    let young = nursery.start.min(heap.survivors.start)..nursery.end.max(heap.survivors.end);
    let (moving, old, mut to) = match new_space {
        None => (young, heap.old_end..old_start + heap.words_in_use(), None),
        Some((space, room)) => (
            heap.young_start.index()..heap.old_end,
            old_start..old_start + room,
            Some(space),
        ),
    };
    let plan = CopyPlan {
        used: heap.words_in_use()
            - if is_minor {
                heap.old_end - old_start
            } else {
                0
            },
        moving,
        nursery,
        survivors: heap.next_survivors(),
        old,
    };
    // The register cells are part of the heap's space, which the copier borrows. So they are relocated in a
    // temporary vector, and written back afterwards.
    let live_cells = 1..=roots.live_cells as usize;
    let mut cells = [&[roots.registers.node.0], &heap.space[live_cells.clone()]].concat();
    // SAFETY: the caller guarantees that the heap and the roots meet the invariants at the top of this file.
    let mut copier = unsafe { Copier::new(&mut heap.space, to.as_deref_mut(), descriptors, &plan) };
    // Numbered objects are relocated before any other root can copy them to the survivor area. So all of them
    // become old, and later minor collections need not update the table that maps addresses to numbers.
    roots.numbered.relocate(is_minor, &mut copier)?;
    copier.relocate_all(&mut cells);
    roots.handles.relocate(is_minor, &mut copier);
    copier.relocate_all(bytemuck::cast_slice_mut(roots.others));
    roots.stack.relocate(roots.registers, is_minor, &mut copier);
    let copied = copier.finish(if is_minor {
        &heap.remembered.objects
    } else {
        &[]
    });
    let copied = copied.ok_or_else(|| budget::blame(heap.charge.account().exhausted()))?;
    heap.digits
        .sweep(&mut heap.space, to.as_deref_mut(), heap.old_start);
    to.unwrap_or(&mut heap.space)[live_cells].copy_from_slice(&cells[1..]);
    roots.registers.node = Ref(cells[0]);
    heap.remembered.objects.clear();
    heap.remembered.objects.extend(copied.remembered);
    (heap.free, heap.old_end) = (plan.nursery.start, copied.old_end);
    heap.survivors = plan.survivors.start..copied.survivors_end;
    Ok(())
}
