//! Memoises the printed text of subterms that occur many times. Subterms are recognised by their
//! fingerprints.
//!
//! ```text
//! first occurrence     print it, and measure its length
//! second occurrence    print it, and record its text
//! later occurrences    copy the text, without evaluating the value
//! ```
//!
//! A subterm is not recorded if it has fewer than `MIN_CONTEXT_TOKENS` or more than `MAX_REPEAT_TOKENS`
//! tokens.
//!
//! The *level* of a variable is the depth of its lambda, so the outermost variable has level 0.

use std::ops::Range;

use crate::error::Result;
use crate::machine::{Account, Fingerprint, List};
use crate::print::TermPosition;
use crate::readback::memo::{Memo, cache_bytes};
use crate::readback::tuning::{LARGE_CACHE, MAX_REPEAT_TOKENS, SMALL_CACHE};
use crate::term::MIN_CONTEXT_TOKENS;

/// The value of `Extent::outermost` for a subterm that uses no variable of an enclosing lambda. It is greater
/// than the level of any variable.
const NO_VARIABLE: u32 = u32::MAX;

/// What is learnt about a subterm by printing it once: its length, and whether it uses variables of enclosing
/// lambdas.
#[derive(Clone, Copy)]
pub struct Extent {
    pub tokens: u64,
    /// The depth of the outermost enclosing lambda whose variable the subterm uses, or `NO_VARIABLE` if there
    /// is none.
    pub outermost: u32,
}

impl Extent {
    pub fn is_closed(self) -> bool {
        self.outermost == NO_VARIABLE
    }
}

/// The key of a subterm's saved text: its fingerprint, its position in its parent, and its depth. The depth
/// is given as 0 if the text is the same at every depth.
pub type RepeatKey = (Fingerprint, TermPosition, u32);

/// A subterm that is being printed for the first time, so that its [`Extent`] is not known yet.
struct Measurement {
    value: Fingerprint,
    depth: u32,
    /// How many tasks the walk had waiting when the subterm began. The subterm has ended when the walk is
    /// back at this number.
    waiting: usize,
    /// The value of `Repeats::totals` when the subterm began.
    before: Extent,
}

pub struct Repeats {
    /// The number of tokens printed so far, and the outermost variable printed since the last of the
    /// `measurements` began.
    totals: Extent,
    measurements: List<Measurement>,
    max_measurements: usize,
    extents: Memo<Fingerprint, Extent>,
    /// The recorded texts of all subterms, in one buffer. `TextReader` charges for this memory, along with
    /// the rest of its text.
    pub text: Vec<u8>,
    max_text_bytes: usize,
    /// The start and end in `text` of each subterm's recorded text.
    texts: Memo<RepeatKey, [usize; 2]>,
    /// The subterms that are being recorded now, from the outermost to the innermost, each with the offset in
    /// `text` at which it starts.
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

    /// Returns the extent of the subterm with the fingerprint `value`, if it has been printed before and its
    /// length suits copying. Otherwise starts measuring it, and returns `None`. `waiting` is the number of
    /// the walk's waiting tasks.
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

    /// Finishes the measurements of the subterms that have just ended. Call it after each task of the walk,
    /// with the number of tasks that are left.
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

    /// Finishes the innermost recording, and returns the text that the caller must now write to the output.
    /// That is empty if an outer recording is still open, because the text is part of the outer one.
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

    /// Whether the recorded text is so large that recording must be abandoned. With long names or large
    /// indices, even a subterm of few tokens can have a very long text.
    #[inline(always)]
    pub fn is_overfull(&self) -> bool {
        self.text.len() > 2 * self.max_text_bytes
    }

    /// Cancels all open recordings, and returns their text so far, which the caller must write to the output.
    pub fn abandon(&mut self) -> &[u8] {
        let start = self.recordings.first().map(|(_, start)| *start);
        self.recordings.truncate(0);
        &self.text[start.unwrap_or(self.text.len())..]
    }
}
