//! The collector: generational and copying.
//!
//! # Invariants
//!
//! - Every root, and every field that a descriptor calls a reference, refers to a whole object.
//! - An old object refers to a young one only if it is in the heap's remembered set.
//! - Nothing under a frame that the last collection saw, and left nothing young under, has changed.
//! - The heap is charged for every page that a collection touches, before it does.
//!
//! A *minor* collection empties the nursery and the last one's survivors. A *major* one also moves the
//! old generation, to another space. In both, an object becomes old only when it survives for the
//! second time. That matters for streams: once a cell is old, it drags every later cell in after it,
//! even when it is dead. Both remove the indirections they pass, and drop each back edge whose knot
//! nothing else refers to. The [`copier`](super::copier) is the inner loop.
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

/// References have 32 bits.
const MAX_SPACE_WORDS: usize = u32::MAX as usize - 16;

pub struct Roots<'a> {
    pub stack: &'a mut Stack,
    /// The node is a root, and so are the cells from 1 to `live_cells`.
    pub registers: &'a mut Registers,
    pub live_cells: u32,
    pub handles: &'a mut Handles,
    pub numbered: &'a mut Numbered,
    pub others: &'a mut [Ref],
}

/// What the heap has been used for.
#[derive(Clone, Copy, Default)]
pub struct HeapTally {
    pub collections: u64,
    pub allocated_words: u64,
    /// With the stack's.
    pub peak_words: usize,
}

pub struct Collector {
    /// Whether to collect at every chance.
    is_stressed: bool,
    /// The size that the old generation may reach, with everything that is young.
    old_limit: usize,
    /// What the last major collection had to read, and the most that a minor one has promoted, less
    /// what major ones have cost since. So as much may go into preventing a drag as the last one cost.
    live: usize,
    promoted: usize,
    /// The space that the last major collection emptied, if it is small. It has the globals.
    spare: Option<(Space, Charge)>,
    /// Up to the last collection.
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

    /// Up to now, when the stack has so many words.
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

    /// Forgets every object but the globals.
    pub fn clear(&mut self, heap: &mut Heap, stack_words: usize) {
        self.tally = self.tally(heap, stack_words);
        heap.clear();
    }

    /// Empties the nursery. `descriptors` is the code that headers point into.
    ///
    /// # Safety
    ///
    /// The invariants at the top of this file must hold. After an error they no longer do, until the
    /// heap and all roots have been cleared.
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
            // SAFETY: the caller vouches for the invariants.
            unsafe { self.collect_all(heap, &mut roots, descriptors)? };
        } else {
            heap.space.open(if_all_survive + PADDING)?;
            // SAFETY: likewise.
            unsafe { copy_live_objects(heap, &mut roots, descriptors, None)? };
            self.promoted = self.promoted.max(heap.old_end - old_end);
        }
        // If the node was about to be entered as an indirection, it is something else now.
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
        // More was promoted than was ever live, so a dead cell may be dragging a stream in.
        let is_cheaper = self.promoted > 2 * self.live + heap.nursery_words / 16
            && !heap.remembered.objects.is_empty();
        let digits = &heap.digits;
        let allowed_digits =
            GROWTH * digits.lasting_bytes + 4 * (self.live + SPARE_NURSERIES * heap.nursery_words);
        // The others' charges may have grown since the limit was set.
        heap.words_in_use() > self.old_limit.min(self.allowed_words(heap))
            || is_cheaper
            || digits.wants_major_collection
            || digits.old_bytes > allowed_digits
            || (self.is_stressed && self.tally.collections.is_multiple_of(STRESSED_MAJOR_PERIOD))
    }

    /// How large the old generation may become, if two copies of it are to fit the account.
    fn allowed_words(&self, heap: &Heap) -> usize {
        let spare = self.spare.as_ref().map_or(0, |(_, charge)| charge.bytes());
        let space = ((heap.charge.affordable() + spare) / 8).min(MAX_SPACE_WORDS);
        space.saturating_sub(heap.old_start.index())
    }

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
        // Most of what is in use may be dead, so the copy is tried with whatever room there is.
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
        // SAFETY: the caller vouches for the invariants.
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

    /// A space of `wanted` words if possible and at least `needed`, with the charge for its touched pages.
    fn new_space(&mut self, heap: &Heap, needed: usize, wanted: usize) -> Result<(Space, Charge)> {
        if let Some(spare) = self
            .spare
            .take()
            .filter(|spare| spare.0.capacity() >= wanted)
        {
            return Ok(spare);
        }
        // Rounding up lets a small space be used again when the next request is a little larger.
        let rounded = if wanted < MAX_SPARE_WORDS {
            wanted.next_power_of_two()
        } else {
            wanted
        };
        let space = Space::reserve(rounded).or_else(|_| Space::reserve(needed + needed / 4))?;
        Ok((space, heap.charge.account().mapped_charge()))
    }
}

/// With a `new_space` it copies everything there, if that takes no more than so many words.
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
    // The cells lie in the space that is being emptied, so they are set aside meanwhile.
    let live_cells = 1..=roots.live_cells as usize;
    let mut cells = [&[roots.registers.node.0], &heap.space[live_cells.clone()]].concat();
    // SAFETY: the caller vouches for the heap and the roots.
    let mut copier = unsafe { Copier::new(&mut heap.space, to.as_deref_mut(), descriptors, &plan) };
    // These go first, so that none stays young, and each is filed under a new address only once.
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
