//! The machine's stack of arguments and update frames.

use super::layout::{Ref, Registers, frame};
use super::space::Space;
use crate::error::Result;

const FIRST_WORDS: usize = 1 << 14;
/// Frames store distances in bytes, in 32 bits.
pub const MAX_WORDS: usize = 1 << 30;

pub struct Stack {
    space: Space,
    /// The interpreter stops when it is past this, and never gets further than `reach` beyond it.
    limit: usize,
    reach: usize,
}

impl Stack {
    pub fn new(reach: usize) -> Result<Self> {
        Ok(Self {
            space: Space::new(FIRST_WORDS + reach)?,
            limit: FIRST_WORDS,
            reach,
        })
    }

    #[inline(always)]
    pub fn words(&mut self) -> &mut [u32] {
        &mut self.space
    }

    #[inline(always)]
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Makes room above the `used` words.
    pub fn grow(&mut self, used: usize, limit: usize) -> Result<()> {
        assert!(limit >= used);
        let mut space = Space::new(limit + self.reach)?;
        space[..used].copy_from_slice(&self.space[..used]);
        (self.space, self.limit) = (space, limit);
        Ok(())
    }

    /// Passes each reference through `relocate`, and returns how many words it went through.
    ///
    /// With `only_new`, it stops at a frame that an earlier collection saw. Nothing below such a
    /// frame has changed since, so nothing there is young.
    pub fn relocate(
        &mut self,
        registers: &Registers,
        only_new: bool,
        mut relocate: impl FnMut(Ref) -> Ref,
    ) -> usize {
        let words = &mut *self.space;
        let (mut top, mut base) = (registers.top, registers.base);
        loop {
            for word in &mut words[base..top] {
                *word = relocate(Ref(*word)).0;
            }
            if base == 0 {
                return registers.top;
            }
            top = base - frame::WORDS;
            // Even a frame that has been seen may have been given a target since.
            words[base - frame::TARGET] = relocate(Ref(words[base - frame::TARGET])).0;
            let link = words[base - frame::LINK];
            if only_new && link & frame::SEEN != 0 {
                return registers.top - base;
            }
            words[base - frame::LINK] = link | frame::SEEN;
            base = top - link as usize / 4;
        }
    }
}
