//! The machine's stack of arguments and update frames.

use std::ops::Range;

use super::account::{Account, Charge};
use super::copier::Copier;
use super::layout::{Ref, Registers, frame};
use super::space::Space;
use super::tuning::{FIRST_STACK_WORDS, PIECE_WORDS, SLACK_SHARE, STACK_GROWTH};
use crate::error::Result;

/// The most words on the stack. A frame stores the distance to the previous frame as a 32-bit count of bytes.
const MAX_WORDS: usize = 1 << 30;

pub struct Stack {
    space: Space,
    charge: Charge,
    /// The interpreter and native code stop for the stack to grow once it has more words than `limit`. They
    /// push at most `headroom` words beyond `limit` before they notice.
    limit: usize,
    headroom: usize,
    /// The longest run of arguments without a frame that the last collection scanned. It is empty if no run
    /// was long enough for [`divide_longest_row`](Self::divide_longest_row).
    longest_row: Range<usize>,
    /// The `base` of the deepest frame at which the last collection left a reference to a young object, or
    /// `usize::MAX` if it left none. The stack below that frame refers only to old objects and globals.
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

    /// Raises the limit to twice the `used` words, or as far towards that as memory allows.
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

    /// Moves the stack to a space of at least `words` words. `available` is the most words that the account
    /// can pay for.
    fn enlarge(&mut self, words: usize, available: usize) -> Result<()> {
        let mut capacity = STACK_GROWTH.saturating_mul(words).min(available);
        if !Space::MOVES_PAGES {
            self.charge.raise_to(2 * 4 * self.space.len())?;
            // Moving the stack here needs memory for two copies, so a stack that fills half the memory can
            // never move again. Reserve everything that is available at once.
            if capacity > available / 2 {
                capacity = available;
            }
        }
        self.space
            .enlarge(capacity)
            .or_else(|_| self.space.enlarge(words))
    }

    /// Returns the references on the stack from the top down, until `frames` frames have been reached. The
    /// words of the frames themselves are skipped.
    pub fn newest(&self, registers: &Registers, frames: usize) -> impl Iterator<Item = Ref> {
        let below = |row: &Range<usize>| {
            let top = row.start.checked_sub(frame::WORDS)?;
            Some(top - self.space[row.start - frame::LINK] as usize / 4..top)
        };
        std::iter::successors(Some(registers.base..registers.top), below)
            .take(frames)
            .flat_map(|row| self.space[row].iter().rev().copied().map(Ref))
    }

    /// Replaces each reference on the stack by its address after this collection.
    ///
    /// `only_new` is for a minor collection. The scan then stops at the first frame that an earlier
    /// collection marked as seen, and below which that collection left no young reference. The stack below
    /// such a frame has not changed since.
    pub(super) fn relocate(&mut self, registers: &Registers, only_new: bool, copier: &mut Copier) {
        let words = &mut *self.space;
        let (mut top, mut base) = (registers.top, registers.base);
        let (settled, mut young_from) = (if only_new { self.young_from } else { 0 }, usize::MAX);
        let mut longest_row = 0..0;
        while base > 0 {
            let (frame_start, row) = (base - frame::WORDS, base..top);
            let (header, arguments) = words[frame_start..top].split_at_mut(frame::WORDS);
            // The target is relocated even in a frame that is marked as seen, because a frame without a
            // target can be given one later.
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

    /// Inserts a frame after every `PIECE_WORDS` words of the longest row of arguments. A minor collection
    /// can stop scanning only at a frame, so it would otherwise scan the whole row every time.
    ///
    /// The new frames update nothing. A function that needs arguments from below such a frame is returned to
    /// the frame as a value, and is then entered again with those arguments.
    pub(super) fn divide_longest_row(&mut self, registers: &mut Registers) {
        let row = std::mem::take(&mut self.longest_row);
        // The top piece takes the remainder, so it has at least `PIECE_WORDS` words. Any saved registers are
        // at the top of the row, so no new frame separates them from their own frame.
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
