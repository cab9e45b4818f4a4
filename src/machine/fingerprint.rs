//! Telling cheaply that two values are the same, without evaluating either or keeping it alive.

use std::hash::{Hash, Hasher};

use super::Machine;
use super::layout::{Ref, header};

const WORDS: usize = 13;
/// How many thunks deep a fingerprint looks.
const MAX_DEPTH: u32 = 3;

/// An object's header and fields. Values with equal fingerprints have equal normal forms, even
/// two thunks that would each do the work. Equal values may well have different ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint {
    /// The period in which its addresses mean what they did.
    epoch: u64,
    /// A bit for each word, set if it is an address, below a leading 1.
    kinds: u32,
    words: [u32; WORDS],
}

impl Hash for Fingerprint {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.epoch << 16 ^ u64::from(self.kinds));
        for &word in &self.words[..self.kinds.ilog2() as usize] {
            state.write_u32(word);
        }
    }
}

/// Counts the times that young objects, and old ones, may have moved.
#[derive(Default)]
pub struct Epochs {
    young: u64,
    old: u64,
}

impl Epochs {
    pub fn advance(&mut self, moves_all: bool) {
        self.young += 1;
        self.old += u64::from(moves_all);
    }
}

impl Fingerprint {
    const EMPTY: Self = Self {
        epoch: 0,
        kinds: 1,
        words: [0; WORDS],
    };

    #[inline(always)]
    fn push(&mut self, word: u32, is_address: bool) -> Option<()> {
        *self.words.get_mut(self.kinds.ilog2() as usize)? = word;
        self.kinds = self.kinds << 1 | u32::from(is_address);
        Some(())
    }
}

impl Machine<'_> {
    /// The fingerprint of the value that has `above` others over it.
    pub fn fingerprint(&self, above: usize) -> Fingerprint {
        let (object, _) = self.heap.resolve(self.held.below(above));
        let describe = |depth: u32| {
            let mut fingerprint = Fingerprint::EMPTY;
            self.describe(object, depth, &mut fingerprint)?;
            Some(fingerprint)
        };
        describe(MAX_DEPTH)
            .or_else(|| describe(1))
            .or_else(|| describe(0))
            .expect("an address fits")
    }

    fn describe(&self, object: Ref, depth: u32, fingerprint: &mut Fingerprint) -> Option<()> {
        let header = self.heap.header(object);
        if header == header::VARIABLE {
            fingerprint.push(header.0, false)?;
            return fingerprint.push(self.heap.field(object, 0).0, false);
        }
        let is_global = self.heap.is_global(object);
        // The fields of these do not say what they are.
        if depth == 0 || is_global || [header::INPUT, header::BLACK_HOLE].contains(&header) {
            // Odd for a young object, and any young period is later than an old one.
            let epoch = match object {
                _ if is_global => 0,
                _ if object >= self.heap.old_start => 2 * self.epochs.old + 2,
                _ => 2 * self.epochs.young + 3,
            };
            fingerprint.epoch = fingerprint.epoch.max(epoch);
            return fingerprint.push(object.0, true);
        }
        fingerprint.push(header.0, false)?;
        for nth in 0..self.linker.code.descriptor(header).references as usize {
            let (field, header) = self.heap.resolve(self.heap.field(object, nth));
            let is_thunk = self.linker.code.is_thunk(header);
            self.describe(field, if is_thunk { depth - 1 } else { 0 }, fingerprint)?;
        }
        Some(())
    }
}
