//! The machine's stack of arguments and update frames.

use std::ops::Range;

use super::account::{Account, Charge};
use super::copier::Copier;
use super::layout::{Ref, Registers, frame};
use super::space::Space;
use super::tuning::{FIRST_STACK_WORDS, PIECE_WORDS, SLACK_SHARE, STACK_GROWTH};
use crate::error::Result;

/// Frames store distances in bytes, in 32 bits.
const MAX_WORDS: usize = 1 << 30;

pub struct Stack {
    space: Space,
    charge: Charge,
    /// Either engine stops when it is past this, and never gets further than `reach` beyond it.
    limit: usize,
    headroom: usize,
    /// The longest row of words between two frames that the last collection read, if it can be divided.
    longest_row: Range<usize>,
    /// Under the frame with this `base`, it left nothing young.
    young_from: usize,
}

impl Stack {
    pub fn new(headroom: usize, account: &Account) -> Result<Self> {
        let mut charge = account.mapped_charge();
        charge.set((FIRST_STACK_WORDS + headroom).saturating_mul(4))?;
        let mut space = Space::reserve(FIRST_STACK_WORDS + headroom)?;
        space.open(FIRST_STACK_WORDS + headroom)?;
        Ok(Self {
            charge,
            space,
            limit: FIRST_STACK_WORDS,
            headroom,
            longest_row: 0..0,
            young_from: 0,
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

    /// Makes room above the words that are `used`.
    pub fn grow(&mut self, used: usize) -> Result<()> {
        let available = (self.charge.affordable() / 4).min(MAX_WORDS);
        let limit = available.saturating_sub(self.headroom).min(2 * used);
        if limit < used + used / SLACK_SHARE {
            return Err(self.charge.account().exhausted());
        }
        let words = limit + self.headroom;
        if words > self.space.capacity() {
            self.enlarge(words, available)?;
        }
        self.charge.set(4 * words)?;
        self.space.open(words)?;
        self.limit = limit;
        Ok(())
    }

    /// Finds a space for at least so many `words`.
    fn enlarge(&mut self, words: usize, available: usize) -> Result<()> {
        let mut capacity = STACK_GROWTH.saturating_mul(words).min(available);
        if !Space::MOVES_PAGES {
            self.charge.raise_to(2 * 4 * self.space.len())?;
            // A stack that fills half the memory could not be copied again.
            if capacity > available / 2 {
                capacity = available;
            }
        }
        self.space
            .enlarge(capacity)
            .or_else(|_| self.space.enlarge(words))
    }

    /// The references in the newest `frames`, from the top down.
    pub fn newest(&self, registers: &Registers, frames: usize) -> impl Iterator<Item = Ref> {
        let below = |row: &Range<usize>| {
            let top = row.start.checked_sub(frame::WORDS)?;
            Some(top - self.space[row.start - frame::LINK] as usize / 4..top)
        };
        std::iter::successors(Some(registers.base..registers.top), below)
            .take(frames)
            .flat_map(|row| self.space[row].iter().rev().copied().map(Ref))
    }

    /// Has the copier relocate each reference.
    ///
    /// With `only_new`, it stops at a frame that an earlier collection saw and left nothing young
    /// under. Nothing below such a frame has changed since.
    pub(super) fn relocate(&mut self, registers: &Registers, only_new: bool, copier: &mut Copier) {
        let words = &mut *self.space;
        let (mut top, mut base) = (registers.top, registers.base);
        let (settled, mut young_from) = (if only_new { self.young_from } else { 0 }, usize::MAX);
        let mut longest_row = 0..0;
        while base > 0 {
            let (frame_start, row) = (base - frame::WORDS, base..top);
            let (header, arguments) = words[frame_start..top].split_at_mut(frame::WORDS);
            // Even a frame that has been seen may have been given a target since.
            let target = &mut header[frame::WORDS - frame::TARGET..][..1];
            if copier.relocate_all(arguments) | copier.relocate_each(target) {
                young_from = base;
            }
            if top - base >= 2 * PIECE_WORDS && row.len() > longest_row.len() {
                std::hint::cold_path();
                longest_row = row;
            }
            let link = header[frame::WORDS - frame::LINK];
            if link & frame::SEEN != 0 && base <= settled {
                break;
            }
            header[frame::WORDS - frame::LINK] = link | frame::SEEN;
            (top, base) = (frame_start, frame_start - link as usize / 4);
        }
        (self.young_from, self.longest_row) = (young_from, longest_row);
    }

    /// Puts frames that update nothing into a long row of arguments, so that later collections can
    /// stop at them. A function that meets one is returned through it, and entered again.
    pub(super) fn divide_longest_row(&mut self, registers: &mut Registers) {
        let row = std::mem::take(&mut self.longest_row);
        // The last piece, which has any saved registers, is never the shorter one.
        let frames = (row.len() / PIECE_WORDS).saturating_sub(1);
        let shift = frames * frame::WORDS;
        if frames == 0 || registers.top + shift > self.limit {
            return;
        }
        let (words, last_piece) = (&mut *self.space, row.start + frames * PIECE_WORDS);
        if row.end < registers.top {
            words[row.end] = 4 * (row.end - last_piece) as u32;
            registers.base += shift;
        } else {
            registers.base = last_piece + shift;
        }
        words.copy_within(last_piece..registers.top, last_piece + shift);
        registers.top += shift;
        for nth in (0..frames).rev() {
            let (from, to) = (
                row.start + nth * PIECE_WORDS,
                row.start + nth * (PIECE_WORDS + frame::WORDS),
            );
            words.copy_within(from..from + PIECE_WORDS, to);
            words[to + PIECE_WORDS..][..frame::WORDS].copy_from_slice(&[
                (4 * PIECE_WORDS as u32) | frame::SEEN,
                Ref::NONE.0,
                frame::ENTER.0,
            ]);
        }
    }
}
