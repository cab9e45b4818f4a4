//! Compares two values object by object, without evaluating them.
//!
//! Two objects stand for the same term if they have the same header, and their fields stand for the same
//! terms. So two thunks for `ackermann 4 4` are found equal, although each has its own closures for `ackermann`
//! and `4`. A pair of objects that is met again is taken to be equal, which is sound for cycles too: this is a
//! test for bisimilarity.

use rustc_hash::FxHashSet;

use crate::machine::execute::Machine;
use crate::machine::memory::layout::{Ref, header};

/// Holds only scratch space, which is reused from one comparison to the next.
#[derive(Default)]
pub struct StructureComparer {
    pending: Vec<[Ref; 2]>,
    seen: FxHashSet<[Ref; 2]>,
}

impl StructureComparer {
    /// Whether the top two values on the handle stack have the same structure. Each pair of objects that is
    /// examined is subtracted from `allowance`, and the answer is false if that runs out. The first `unrecorded`
    /// pairs are not entered in `seen`, which spares a short comparison all hashing.
    pub fn are_same(
        &mut self,
        machine: &Machine,
        allowance: &mut usize,
        unrecorded: usize,
    ) -> bool {
        let (heap, linker) = (&machine.heap, &machine.linker);
        let records_below = allowance.saturating_sub(unrecorded);
        self.pending.clear();
        self.pending
            .push([0, 1].map(|above| machine.handles.below(above)));
        if !self.seen.is_empty() {
            self.seen = FxHashSet::default();
        }
        while let Some(pair) = self.pending.pop() {
            let [(first, header), (second, other_header)] = pair.map(|it| heap.resolve(it));
            if first == second {
                continue;
            }
            if header != other_header || *allowance == 0 {
                return false;
            }
            *allowance -= 1;
            let fields = |nth: usize| [first, second].map(|object| heap.field(object, nth));
            let has_same_words = |count: usize| (0..count).map(fields).all(|[a, b]| a == b);
            let references = linker.code.descriptor(header).references as usize;
            let is_possible = match header {
                header::VARIABLE => has_same_words(1),
                header::INPUT | header::BLACK_HOLE => false,
                _ if linker.blocks.is_integer(header) => references == 0 && has_same_words(2),
                _ => !heap.is_global(first) && !heap.is_global(second),
            };
            if !is_possible {
                return false;
            }
            if *allowance >= records_below || self.seen.insert([first, second]) {
                self.pending.extend((0..references).map(fields));
            }
        }
        true
    }
}
