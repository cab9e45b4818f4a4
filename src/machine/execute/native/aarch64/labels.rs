//! Branch islands, which let a conditional branch go to a label at any distance.
//!
//! On AArch64 a conditional branch has a range of 1 megabyte, and an unconditional jump of 128 megabytes.
//! When a branch's label is not placed yet and is about to go out of range, an *island* of jumps is written.
//! The branch then leads to its jump in the island:
//!
//! ```text
//!         b.eq near       instead of b.eq far
//!         ...
//!         b over          the island starts
//! near:   b far
//! over:   ...
//! ```

use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi, dynasm};

use super::instructions::{InstructionWriter, a64};

/// The range of a conditional branch in bytes, in either direction, less a margin for the code that may be
/// written between two calls of [`Labels::keep_in_reach`].
const REACH: usize = (1 << 20) - 256;

#[derive(Clone, Copy)]
pub struct Label(u32);

struct LabelRecord {
    own: DynamicLabel,
    /// The latest place already written that leads to this label, and its offset in the code. It is the label
    /// itself, or a jump to the label in an island. A branch can go back to it while it is in range.
    behind: Option<(DynamicLabel, usize)>,
    /// The target of the forward branches to this label, if there are any. It will be placed at the label
    /// itself or in the next island of jumps, whichever is written first.
    ahead: Option<DynamicLabel>,
}

#[derive(Default)]
pub struct Labels {
    records: Vec<LabelRecord>,
    /// The labels that forward branches have named since the last island of jumps, oldest first, each with
    /// the offset of its first such branch. The entries before index `oldest` have been placed since.
    awaited: Vec<(Label, usize)>,
    oldest: usize,
}

impl Labels {
    pub fn add(&mut self, code: &mut InstructionWriter) -> Label {
        self.records.push(LabelRecord {
            own: code.new_dynamic_label(),
            behind: None,
            ahead: None,
        });
        Label(self.records.len() as u32 - 1)
    }

    fn record(&mut self, label: Label) -> &mut LabelRecord {
        &mut self.records[label.0 as usize]
    }

    pub fn place(&mut self, code: &mut InstructionWriter, label: Label) {
        let record = self.record(label);
        record.behind = Some((record.own, code.offset().0));
        a64!(code; =>record.own);
        if let Some(ahead) = record.ahead.take() {
            a64!(code; =>ahead);
        }
    }

    pub fn for_jump(&mut self, label: Label) -> DynamicLabel {
        self.record(label).own
    }

    /// Returns the target that a conditional branch must use to get to `label`. The branch must be the next
    /// instruction that is written.
    pub fn for_branch(&mut self, code: &mut InstructionWriter, label: Label) -> DynamicLabel {
        let here = code.offset().0;
        match *self.record(label) {
            LabelRecord {
                behind: Some((behind, offset)),
                ..
            } if here - offset <= REACH => behind,
            LabelRecord {
                ahead: Some(ahead), ..
            } => ahead,
            _ => {
                self.awaited.push((label, here));
                *self.record(label).ahead.insert(code.new_dynamic_label())
            }
        }
    }

    /// Writes an island of jumps if the oldest unresolved branch would soon be too far from the end of such
    /// an island. The island does not change the condition flags.
    pub fn keep_in_reach(&mut self, code: &mut InstructionWriter) {
        while let Some(&(label, since)) = self.awaited.get(self.oldest) {
            let island_bytes = 4 * (self.awaited.len() - self.oldest);
            if code.offset().0 + island_bytes - since < REACH {
                return;
            }
            if self.record(label).ahead.is_some() {
                return self.write_island(code);
            }
            self.oldest += 1;
        }
    }

    /// Writes an island: for each label that has unresolved forward branches, a jump to that label, to which
    /// those branches then lead. Code that runs into the island jumps over it.
    pub fn write_island(&mut self, code: &mut InstructionWriter) {
        let over = code.new_dynamic_label();
        a64!(code; b =>over);
        for (label, _) in std::mem::take(&mut self.awaited) {
            let record = self.record(label);
            if let Some(ahead) = record.ahead.take() {
                record.behind = Some((ahead, code.offset().0));
                a64!(code; =>ahead; b =>record.own);
            }
        }
        self.oldest = 0;
        a64!(code; =>over);
    }
}
