//! Labels that a conditional branch can reach from anywhere.
//!
//! Such a branch reaches a megabyte, and a jump 128. Before a label that has yet to come gets out of
//! reach, an *island* of jumps is written, and the branches that wait for it lead there instead.

use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi, dynasm};

use super::instructions::{InstructionWriter, a64};

/// Bytes that a conditional branch reaches either way, less what may be written between two calls of
/// [`Labels::keep_in_reach`].
const REACH: usize = (1 << 20) - 256;

#[derive(Clone, Copy)]
pub struct Label(u32);

struct LabelRecord {
    own: DynamicLabel,
    /// The newest place that leads to the label, and its offset.
    behind: Option<(DynamicLabel, usize)>,
    /// What waiting branches lead to.
    ahead: Option<DynamicLabel>,
}

#[derive(Default)]
pub struct Labels {
    records: Vec<LabelRecord>,
    /// Labels that have been waited for since the last island, oldest first, each with the offset
    /// of its first branch. Those before `oldest` have come since.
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

    /// What a conditional branch must name, if it is the next instruction.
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

    /// Writes an island if its end would soon be out of reach. It leaves the flags alone.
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

    /// Gives every waiting branch a jump to its label.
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
