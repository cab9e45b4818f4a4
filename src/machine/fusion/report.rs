//! The report that `--explain-fusion` prints: which closures were fused, and why the others were not. It
//! covers the closures that samples met, which tend to be the hot ones.

use std::collections::BTreeMap;
use std::fmt;

use crate::bytecode::BlockId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FusionVerdict {
    Fused,
    IsContext,
    SavesTooLittle,
    FormTooLarge,
    OutOfEffort,
    CalleeNotFused,
    SampleEnded,
    NoRoom,
}

impl FusionVerdict {
    fn meaning(self) -> &'static str {
        match self {
            Self::Fused => "fused",
            Self::IsContext => "not fused: it stands for a context already",
            Self::SavesTooLittle => "not fused: its simplified form would save too little",
            Self::FormTooLarge => {
                "not fused: its simplified form is too large, or cannot be written as a block"
            }
            Self::OutOfEffort => "not fused: simplifying it took too long",
            Self::CalleeNotFused => "not fused: it calls a closure that could not be simplified",
            Self::SampleEnded => {
                "not fused: the sample ended before it and its callees had been tried"
            }
            Self::NoRoom => "not fused: its code would be too long, or there was no room for it",
        }
    }
}

/// Counts, for each block number and verdict, how often an attempt on a closure of that block ended in that
/// verdict.
#[derive(Default)]
pub struct FusionReport(BTreeMap<(u32, FusionVerdict), u64>);

impl FusionReport {
    pub fn note(&mut self, block: BlockId, verdict: FusionVerdict) {
        *self.0.entry((block.0, verdict)).or_default() += 1;
    }

    pub fn bytes(&self) -> usize {
        32 * self.0.len()
    }
}

/// Writes one line for each pair of a block and a verdict, the most frequent first.
impl fmt::Display for FusionReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = Vec::from_iter(&self.0);
        rows.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        rows.into_iter().try_for_each(|(&(block, verdict), count)| {
            writeln!(out, "{}: {count} × {}", BlockId(block), verdict.meaning())
        })
    }
}
