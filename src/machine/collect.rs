//! The collector: generational, copying, breadth first.
//!
//! A minor collection moves what is live in the nursery to the old generation. A major one moves
//! everything live to another space. Both remove the indirections they pass, and drop each back edge
//! whose knot nothing else refers to.

use super::Machine;
use super::code::Code;
use super::heap::PADDING;
use super::layout::{Address, Ref, header};
use super::space::Space;
use crate::error::Result;

/// One mebibyte. A quarter of that measured the same but for deep streams, which it slowed.
pub const NURSERY_WORDS: usize = 1 << 18;
/// The old generation may grow to this many times its live size between major collections.
const GROWTH: usize = 3;
/// A space of up to this many words is kept for the next major collection.
const MAX_SPARE_WORDS: usize = 1 << 22;
/// Under stress, a heap up to this size is collected at every chance.
const STRESSED_WORDS: usize = 2048;
/// References have 32 bits.
const MAX_SPACE_WORDS: usize = u32::MAX as usize - 16;

/// When the next major collection is due.
#[derive(Default)]
pub struct Schedule {
    /// The size that the old generation may reach, with the nursery's survivors.
    pub old_limit: usize,
    /// What survived the last collection of each kind.
    live: usize,
    promoted: usize,
    /// How much stack the last minor collection had to read.
    stack_read: usize,
}

/// Where objects are copied from and to.
trait Spaces {
    fn from(&mut self) -> &mut [u32];
    fn to(&mut self) -> &mut [u32];
}

impl Spaces for &mut [u32] {
    fn from(&mut self) -> &mut [u32] {
        self
    }
    fn to(&mut self) -> &mut [u32] {
        self
    }
}

impl Spaces for (&mut [u32], &mut [u32]) {
    fn from(&mut self) -> &mut [u32] {
        self.0
    }
    fn to(&mut self) -> &mut [u32] {
        self.1
    }
}

struct Copier<'a, S> {
    spaces: S,
    code: &'a Code,
    /// Objects move if they are in the `moving` words from `first`.
    first: Ref,
    moving: u32,
    end: usize,
}

impl<S: Spaces> Copier<'_, S> {
    #[inline(always)]
    fn is_moving(&self, object: Ref) -> bool {
        object.0.wrapping_sub(self.first.0) < self.moving
    }

    /// An object's header and first field.
    #[inline(always)]
    fn start_of(&mut self, object: Ref) -> (Address, Ref) {
        let [header, field] = self.spaces.from()[object.index()..object.index() + 2] else {
            unreachable!()
        };
        (Address(header), Ref(field))
    }

    #[inline(always)]
    fn relocate(&mut self, mut object: Ref) -> Ref {
        while self.is_moving(object) {
            match self.start_of(object) {
                (header::FORWARDED, copy) => return copy,
                (header::INDIRECTION, value) => object = value,
                (header, field) => {
                    let (at, copy) = (object.index(), self.end);
                    let words = self.code.descriptor(header).words as usize;
                    self.spaces.to()[copy..copy + 2].copy_from_slice(&[header.0, field.0]);
                    for index in 2..words {
                        self.spaces.to()[copy + index] = self.spaces.from()[at + index];
                    }
                    self.spaces.from()[at..at + 2]
                        .copy_from_slice(&[header::FORWARDED.0, copy as u32]);
                    self.end += words;
                    return Ref(copy as u32);
                }
            }
        }
        object
    }

    /// Copies what one object that stays in place refers to, and returns its header and size.
    #[inline(always)]
    fn scan_object(&mut self, at: usize) -> (Address, usize) {
        let header = Address(self.spaces.to()[at]);
        let descriptor = self.code.descriptor(header);
        for field in at + 1..at + 1 + descriptor.references as usize {
            let object = Ref(self.spaces.to()[field]);
            self.spaces.to()[field] = self.relocate(object).0;
        }
        (header, descriptor.words as usize)
    }

    /// Copies everything that the objects from `at` onward refer to.
    fn scan(&mut self, mut at: usize) {
        let mut back_edges = Vec::new();
        while at < self.end {
            let (header, words) = self.scan_object(at);
            if header == header::BACK_EDGE {
                back_edges.push(at);
            }
            at += words;
        }
        for edge in back_edges {
            let knot = Ref(self.spaces.to()[edge + 2]);
            match self.survivor(knot) {
                Some(moved) => self.spaces.to()[edge + 2] = moved.0,
                None => self.spaces.to()[edge] = header::INDIRECTION.0,
            }
        }
    }

    /// Where an object is now, if anything has kept it.
    fn survivor(&mut self, mut object: Ref) -> Option<Ref> {
        while self.is_moving(object) {
            match self.start_of(object) {
                (header::FORWARDED, copy) => return Some(copy),
                (header::INDIRECTION, value) => object = value,
                _ => return None,
            }
        }
        Some(object)
    }
}

impl Machine<'_> {
    /// Empties the nursery. Registers 1 to `live_registers` are roots.
    pub(super) fn collect(&mut self, live_registers: u32) -> Result<()> {
        self.stats.allocated_bytes += 4 * self.heap.young_words() as u64;
        self.stats.collections += 1;
        self.note_peak(0);
        let live_cells = 1..=live_registers as usize;
        self.held
            .borrow_registers(self.registers.node, &self.heap.space[live_cells.clone()]);
        if self.major_is_due() {
            self.collect_all()?
        } else {
            self.collect_young()
        }
        self.registers.node = self.held.return_registers(&mut self.heap.space[live_cells]);
        // If the node was about to be entered as an indirection, it is something else now.
        if [header::INDIRECTION, header::BACK_EDGE].contains(&self.registers.next) {
            self.registers.next = self.heap.header(self.registers.node);
        }
        self.heap.free = self.heap.young_start.index();
        if self.settings.stress {
            // A large heap gets some slack, or the run would take quadratic time.
            let slack =
                (self.heap.old_words() + self.registers.top).saturating_sub(STRESSED_WORDS) / 4;
            self.heap.limit = self.heap.free + slack.min(self.nursery_words());
        }
        Ok(())
    }

    fn nursery_words(&self) -> usize {
        self.heap.old_start.index() - self.heap.young_start.index() - self.linker.code.reach
    }

    fn major_is_due(&self) -> bool {
        let schedule = &self.schedule;
        let is_full = self.heap.old_words() + self.heap.young_words() > schedule.old_limit;
        // A dead cell of a stream, once old, drags each later cell in after it. That shows as a
        // promotion larger than everything that was live. With very little live, it need not start.
        let is_cheaper =
            schedule.promoted > 2 * schedule.live || schedule.live < self.nursery_words() / 64;
        let needs_larger_nursery = schedule.stack_read > 2 * self.nursery_words();
        is_full
            || is_cheaper
            || needs_larger_nursery
            || (self.settings.stress && self.stats.collections.is_multiple_of(4))
    }

    fn collect_young(&mut self) {
        let heap = &mut self.heap;
        let (first, moving, start) = (
            heap.young_start,
            heap.old_start.0 - heap.young_start.0,
            heap.old_end,
        );
        let mut copier = Copier {
            spaces: &mut *heap.space,
            code: &self.linker.code,
            first,
            moving,
            end: start,
        };
        for thunk in heap.remembered.drain(..) {
            copier.scan_object(thunk.index());
        }
        self.schedule.stack_read = self
            .stack
            .relocate(&self.registers, true, |object| copier.relocate(object));
        self.held.relocate(true, |object| copier.relocate(object));
        self.identities
            .relocate(true, |object| copier.relocate(object));
        copier.scan(start);
        heap.old_end = copier.end;
        self.schedule.promoted = copier.end - start;
    }

    fn collect_all(&mut self) -> Result<()> {
        // Each minor collection reads the arguments above the newest frame. A nursery larger than
        // they are keeps that cost in proportion to allocation.
        let nursery = self.nursery_words().max(2 * self.schedule.stack_read);
        let young_start = self.heap.young_start.index();
        let old_start = young_start + nursery + self.linker.code.reach;
        let used = self.heap.old_words() + self.heap.young_words();
        // Both spaces must fit the limit at the next major collection.
        let allowed = (self.words_for_heap() / 2)
            .min(MAX_SPACE_WORDS)
            .saturating_sub(old_start);
        let fixed_roots = self.registers.top + self.held.len();
        let room_after = |live: usize| {
            (GROWTH * live + fixed_roots + 4 * (old_start - young_start)).min(allowed)
        };
        if old_start + used > MAX_SPACE_WORDS {
            return Err(self.out_of_memory());
        }
        let mut space = self.space_of(
            old_start + used + PADDING,
            old_start + room_after(used).max(used) + PADDING,
        )?;

        let (first, spaces) = (
            Ref(young_start as u32),
            (&mut *self.heap.space, &mut *space),
        );
        let mut copier = Copier {
            spaces,
            code: &self.linker.code,
            first,
            moving: u32::MAX - first.0,
            end: old_start,
        };
        self.stack
            .relocate(&self.registers, false, |object| copier.relocate(object));
        self.held.relocate(false, |object| copier.relocate(object));
        self.identities
            .relocate(false, |object| copier.relocate(object));
        copier.scan(old_start);
        let live = copier.end - old_start;

        self.note_peak(live);
        let old_limit = room_after(live).min(space.len() - PADDING - old_start);
        let heap = &mut self.heap;
        let emptied = std::mem::replace(&mut heap.space, space);
        heap.spare = (emptied.len() <= MAX_SPARE_WORDS).then_some(emptied);
        heap.remembered.clear();
        (heap.limit, heap.old_start, heap.old_end) = (
            young_start + nursery,
            Ref(old_start as u32),
            old_start + live,
        );
        self.schedule = Schedule {
            old_limit,
            live: live + fixed_roots,
            promoted: 0,
            stack_read: 0,
        };
        // With less room than this, the run would do little but collect.
        if live + live / 8 + nursery > allowed {
            return Err(self.out_of_memory());
        }
        Ok(())
    }

    /// A space with the globals in it, of `wanted` words if possible and at least `needed`.
    fn space_of(&mut self, needed: usize, wanted: usize) -> Result<Space> {
        if let Some(spare) = self.heap.spare.take().filter(|spare| spare.len() >= wanted) {
            return Ok(spare);
        }
        // Rounding up lets a small space be used again when the next request is a little larger.
        let rounded = if wanted < MAX_SPARE_WORDS {
            wanted.next_power_of_two()
        } else {
            wanted
        };
        let mut space = Space::new(rounded).or_else(|_| Space::new(needed + needed / 4))?;
        let globals = self.linker.code.registers as usize..self.heap.young_start.index();
        space[globals.clone()].copy_from_slice(&self.heap.space[globals]);
        Ok(space)
    }
}
