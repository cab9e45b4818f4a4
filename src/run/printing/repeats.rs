//! The text of subterms that occur again and again.
//!
//! The first time that a value is printed, only its length is noted. If that is right for copying,
//! its text is recorded the second time, and copied from then on.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::machine::Fingerprint;
use crate::print::Place;
use crate::term::MIN_CONTEXT_TOKENS;

/// The parts of a longer term are copied instead.
const MAX_TOKENS: u64 = 1 << 15;
/// When there is more text than this, or more terms, they are forgotten.
const MAX_TEXT_BYTES: usize = 1 << 20;
const MAX_TERMS: usize = 1 << 14;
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
pub type Key = (Fingerprint, Place, u32);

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
    measurements: Vec<Measurement>,
    extents: FxHashMap<Fingerprint, Extent>,
    pub text: Vec<u8>,
    texts: FxHashMap<Key, Range<usize>>,
    /// The terms whose text is being written to `text`, from the outside in, with where each starts.
    recordings: Vec<(Key, usize)>,
}

impl Default for Repeats {
    fn default() -> Self {
        Self {
            totals: Extent {
                tokens: 0,
                outermost: NO_VARIABLE,
            },
            measurements: Vec::new(),
            extents: FxHashMap::default(),
            text: Vec::new(),
            texts: FxHashMap::default(),
            recordings: Vec::new(),
        }
    }
}

impl Repeats {
    #[inline(always)]
    pub fn count(&mut self, tokens: u64) {
        self.totals.tokens += tokens;
    }

    #[inline(always)]
    pub fn mention(&mut self, level: u32) {
        self.totals.outermost = self.totals.outermost.min(level);
    }

    /// The value's extent if it is known, and right for copying. If not, it is measured now.
    pub fn extent(&mut self, value: Fingerprint, depth: u32, waiting: usize) -> Option<Extent> {
        let known = self.extents.get(&value).copied();
        if known.is_none() {
            if self.measurements.len() > MAX_TERMS {
                self.measurements.drain(..MAX_TERMS / 2);
            }
            self.measurements.push(Measurement {
                value,
                depth,
                waiting,
                before: self.totals,
            });
            self.totals.outermost = NO_VARIABLE;
        }
        known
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
        if (MIN_CONTEXT_TOKENS..=MAX_TOKENS).contains(&tokens) {
            if self.extents.len() > MAX_TERMS {
                self.extents.clear();
            }
            let is_closed = outermost >= ended.depth;
            let outermost = if is_closed { NO_VARIABLE } else { outermost };
            self.extents
                .insert(ended.value, Extent { tokens, outermost });
        }
    }

    pub fn text_of(&self, key: &Key) -> Option<Range<usize>> {
        self.texts.get(key).cloned()
    }

    #[inline(always)]
    pub fn is_recording(&self) -> bool {
        !self.recordings.is_empty()
    }

    pub fn begin_recording(&mut self, key: Key) {
        if !self.is_recording()
            && (self.text.len() > MAX_TEXT_BYTES || self.texts.len() > MAX_TERMS)
        {
            self.text.clear();
            self.texts.clear();
        }
        self.recordings.push((key, self.text.len()));
    }

    /// Returns the text that is now due for output.
    pub fn end_recording(&mut self) -> &[u8] {
        let Some((key, start)) = self.recordings.pop() else {
            return &[];
        };
        self.texts.insert(key, start..self.text.len());
        if self.is_recording() {
            &[]
        } else {
            &self.text[start..]
        }
    }

    /// With long names or indices, even a short term's text can be too long to keep.
    #[inline(always)]
    pub fn is_overfull(&self) -> bool {
        self.text.len() > 2 * MAX_TEXT_BYTES
    }

    /// Gives up all recordings, and returns the text that is now due for output.
    pub fn abandon(&mut self) -> &[u8] {
        let start = self.recordings.drain(..).next().map(|(_, start)| start);
        &self.text[start.unwrap_or(self.text.len())..]
    }

    pub fn bytes(&self) -> usize {
        let terms = self.measurements.len() + self.extents.len() + self.texts.len();
        self.text.capacity() + 2 * size_of::<Key>() * terms
    }
}
