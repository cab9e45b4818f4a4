//! The collector: generational and copying.
//!
//! A minor collection empties the nursery and the last one's survivors. A major one also moves the
//! old generation, to another space. In both, an object becomes old only when it survives for the
//! second time. That matters for streams: once a cell is old, it drags every later cell in after it,
//! even when it is dead. Both remove the indirections they pass, and drop each back edge whose knot
//! nothing else refers to.

use super::Machine;
use super::copier::{Copier, Plan};
use super::heap::PADDING;
use super::layout::header;
use super::space::Space;
use crate::error::Result;

pub const NURSERY_WORDS: usize = 1 << 17;
/// The old generation may grow to this many times its live size between major collections, and to
/// the second if the last one freed little.
const GROWTH: usize = 3;
const FAST_GROWTH: usize = 8;
/// The same, in nurseries, for a generation that is nearly empty.
const LEAST_NURSERIES: usize = 8;
/// A space of up to this many words is kept for the next major collection.
const MAX_SPARE_WORDS: usize = 1 << 22;
/// Under stress, a heap up to this size is collected at every chance.
const STRESSED_WORDS: usize = 2048;
/// References have 32 bits.
const MAX_SPACE_WORDS: usize = u32::MAX as usize - 16;

/// When the next major collection is due.
pub struct Schedule {
    /// The size that the old generation may reach, with everything that is young.
    pub old_limit: usize,
    /// What the last major collection had to read, and what the last minor one promoted.
    live: usize,
    promoted: usize,
}

impl Schedule {
    pub fn new(nursery: usize) -> Self {
        Self {
            old_limit: LEAST_NURSERIES * nursery,
            live: 0,
            promoted: 0,
        }
    }
}

impl Machine<'_> {
    /// Empties the nursery. Registers 1 to `live_registers` are roots.
    pub(super) fn collect(&mut self, live_registers: u32) -> Result<()> {
        self.stats.allocated_bytes += 4 * self.heap.new_words() as u64;
        self.stats.collections += 1;
        self.note_peak(0);
        let live_cells = 1..=live_registers as usize;
        self.held
            .borrow_registers(self.registers.node, &self.heap.space[live_cells.clone()]);
        if self.major_is_due() {
            self.collect_all()?;
        } else {
            let old_end = self.heap.old_end;
            self.copy_live_objects(None);
            self.schedule.promoted = self.heap.old_end - old_end;
        }
        self.registers.node = self.held.return_registers(&mut self.heap.space[live_cells]);
        // If the node was about to be entered as an indirection, it is something else now.
        if [header::INDIRECTION, header::BACK_EDGE].contains(&self.registers.next) {
            self.registers.next = self.heap.header(self.registers.node);
        }
        self.stack.divide_longest_row(&mut self.registers);
        if self.settings.stress {
            // A large heap gets some slack, or the run would take quadratic time.
            let slack =
                (self.heap.words_in_use() + self.registers.top).saturating_sub(STRESSED_WORDS) / 4;
            self.heap.limit = self.heap.free + slack.min(self.heap.nursery_words);
        }
        Ok(())
    }

    fn major_is_due(&self) -> bool {
        let schedule = &self.schedule;
        // More was promoted than was ever live, so a dead cell may be dragging a stream in.
        let is_cheaper = schedule.promoted > 2 * schedule.live + self.heap.nursery_words / 16;
        self.heap.words_in_use() > schedule.old_limit
            || is_cheaper
            || (self.settings.stress && self.stats.collections.is_multiple_of(5))
    }

    /// With a `new_space` it copies everything there, and returns the space that is left.
    fn copy_live_objects(&mut self, mut new_space: Option<Space>) -> Option<Space> {
        let (heap, is_minor) = (&mut self.heap, new_space.is_none());
        self.epochs.advance(!is_minor);
        let (nursery, survivors) = (heap.nursery(), heap.next_survivors());
        let young = nursery.start.min(heap.survivors.start)..nursery.end.max(heap.survivors.end);
        let plan = Plan {
            moving: if is_minor {
                young
            } else {
                heap.young_start.index()..heap.old_end
            },
            used: heap.words_in_use() - if is_minor { heap.old_words() } else { 0 },
            nursery,
            survivors,
            old_end: if is_minor {
                heap.old_end
            } else {
                heap.old_start.index()
            },
        };
        let mut copier = Copier::new(
            &mut heap.space,
            new_space.as_deref_mut(),
            &self.linker.code,
            &plan,
        );
        // These go first, so that none stays young, and each is filed under a new address only once.
        self.identities
            .relocate(is_minor, |object| copier.promote(object));
        self.held.relocate(is_minor, &mut copier);
        self.fuser.relocate(&mut copier);
        self.stack.relocate(&self.registers, is_minor, &mut copier);
        let copied = copier.finish(if is_minor { &heap.remembered } else { &[] });
        heap.remembered.clear();
        heap.remembered.extend(copied.remembered);
        (heap.free, heap.old_end) = (plan.nursery.start, copied.old_end);
        heap.survivors = plan.survivors.start..copied.survivors_end;
        new_space.map(|space| std::mem::replace(&mut heap.space, space))
    }

    fn collect_all(&mut self) -> Result<()> {
        let (nursery, old_start, used) = (
            self.heap.nursery_words,
            self.heap.old_start.index(),
            self.heap.words_in_use(),
        );
        // Both spaces must fit the limit at the next major collection.
        let allowed = (self.words_for_heap() / 2)
            .min(MAX_SPACE_WORDS)
            .saturating_sub(old_start);
        let fixed_roots = self.registers.top + self.held.len();
        let room_after = |live: usize| {
            let growth = if live > used - used / 8 {
                FAST_GROWTH
            } else {
                GROWTH
            };
            (growth * live + fixed_roots + LEAST_NURSERIES * nursery).min(allowed)
        };
        if old_start + used > MAX_SPACE_WORDS {
            return Err(self.out_of_memory());
        }
        let space = self.space_of(
            old_start + used + PADDING,
            old_start + room_after(used).max(used) + PADDING,
        )?;
        let emptied = self.copy_live_objects(Some(space));
        self.heap.spare = emptied.filter(|space| space.len() <= MAX_SPARE_WORDS);

        let live = self.heap.words_in_use();
        self.note_peak(used);
        let old_limit = room_after(live).min(self.heap.space.len() - PADDING - old_start);
        self.schedule = Schedule {
            old_limit,
            live: live + fixed_roots,
            promoted: 0,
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
