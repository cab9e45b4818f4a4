//! The text of subterms that occur again and again.
//!
//! The first time that a value is printed, only its length is noted. If that is right for copying,
//! its text is recorded the second time, and copied from then on.

use std::ops::Range;

use crate::error::Result;
use crate::machine::{Account, Fingerprint, List};
use crate::print::TermPosition;
use crate::readback::memo::{Memo, cache_bytes};
use crate::readback::tuning::{LARGE_CACHE, MAX_REPEAT_TOKENS, SMALL_CACHE};
use crate::term::MIN_CONTEXT_TOKENS;

/// A level beyond that of any variable.
const NO_VARIABLE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Extent {
    pub tokens: u64,
    /// The level of the outermost variable from outside that it mentions.
    pub outermost: u32,
}

impl Extent {
    pub fn is_closed(self) -> bool {
        self.outermost == NO_VARIABLE
    }
}

/// A value in a place and at a depth, which is 0 if that makes no difference.
pub type RepeatKey = (Fingerprint, TermPosition, u32);

/// A term whose extent is being found.
struct Measurement {
    value: Fingerprint,
    depth: u32,
    /// How many tasks wait until it is over.
    waiting: usize,
    /// What the totals were when it began.
    before: Extent,
}

pub struct Repeats {
    /// The tokens so far, and the outermost variable since the innermost measurement began.
    totals: Extent,
    measurements: List<Measurement>,
    max_measurements: usize,
    extents: Memo<Fingerprint, Extent>,
    /// The reader charges for this, as it does for all text.
    pub text: Vec<u8>,
    max_text_bytes: usize,
    texts: Memo<RepeatKey, [usize; 2]>,
    /// The terms whose text is being written to `text`, from the outside in, with where each starts.
    recordings: List<(RepeatKey, usize)>,
}

impl Repeats {
    pub fn new(account: &Account) -> Self {
        let max_text_bytes = cache_bytes(account, SMALL_CACHE);
        Self {
            totals: Extent {
                tokens: 0,
                outermost: NO_VARIABLE,
            },
            measurements: List::new(account),
            max_measurements: cache_bytes(account, usize::MAX)
                .div_ceil(size_of::<Measurement>())
                .min(MAX_REPEAT_TOKENS as usize),
            extents: Memo::new(account, LARGE_CACHE),
            text: Vec::new(),
            max_text_bytes,
            texts: Memo::new(account, LARGE_CACHE),
            recordings: List::new(account),
        }
    }

    /// How many tokens have been printed.
    pub fn tokens(&self) -> u64 {
        self.totals.tokens
    }

    #[inline(always)]
    pub fn count(&mut self, tokens: u64) {
        self.totals.tokens += tokens;
    }

    #[inline(always)]
    pub fn mention(&mut self, level: u32) {
        self.totals.outermost = self.totals.outermost.min(level);
    }

    /// The value's extent if it is known, and right for copying. If not, it is measured now.
    pub fn extent(
        &mut self,
        value: Fingerprint,
        depth: u32,
        waiting: usize,
    ) -> Result<Option<Extent>> {
        let known = self.extents.get(&value);
        if known.is_none() {
            if self.measurements.len() >= self.max_measurements {
                self.measurements.remove(0..self.max_measurements / 2);
            }
            self.measurements.push(Measurement {
                value,
                depth,
                waiting,
                before: self.totals,
            })?;
            self.totals.outermost = NO_VARIABLE;
        }
        Ok(known)
    }

    /// To be called after each task, with how many are left.
    #[inline(always)]
    pub fn settle(&mut self, waiting: usize) {
        while let Some(ended) = self.measurements.pop_if(|open| open.waiting == waiting) {
            self.note_extent(&ended);
        }
    }

    fn note_extent(&mut self, ended: &Measurement) {
        let Extent { tokens, outermost } = self.totals;
        self.mention(ended.before.outermost);
        let tokens = tokens - ended.before.tokens;
        if (MIN_CONTEXT_TOKENS..=MAX_REPEAT_TOKENS).contains(&tokens) {
            let is_closed = outermost >= ended.depth;
            let outermost = if is_closed { NO_VARIABLE } else { outermost };
            self.extents
                .insert(ended.value, Extent { tokens, outermost });
        }
    }

    pub fn text_of(&self, key: &RepeatKey) -> Option<Range<usize>> {
        self.texts.get(key).map(|[start, end]| start..end)
    }

    #[inline(always)]
    pub fn is_recording(&self) -> bool {
        !self.recordings.is_empty()
    }

    pub fn begin_recording(&mut self, key: RepeatKey) -> Result<()> {
        if !self.is_recording() && self.text.len() > self.max_text_bytes {
            self.text.clear();
            self.texts.clear();
        }
        self.recordings.push((key, self.text.len()))
    }

    /// Returns the text that is now due for output.
    pub fn end_recording(&mut self) -> &[u8] {
        let Some((key, start)) = self.recordings.pop() else {
            return &[];
        };
        self.texts.insert(key, [start, self.text.len()]);
        if self.is_recording() {
            &[]
        } else {
            &self.text[start..]
        }
    }

    /// With long names or indices, even a short term's text can be too long to keep.
    #[inline(always)]
    pub fn is_overfull(&self) -> bool {
        self.text.len() > 2 * self.max_text_bytes
    }

    /// Gives up all recordings, and returns the text that is now due for output.
    pub fn abandon(&mut self) -> &[u8] {
        let start = self.recordings.first().map(|(_, start)| *start);
        self.recordings.truncate(0);
        &self.text[start.unwrap_or(self.text.len())..]
    }
}
