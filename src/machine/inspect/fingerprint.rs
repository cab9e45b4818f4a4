//! Telling cheaply that two values are the same, without evaluating either or keeping it alive.

use std::hash::{Hash, Hasher};

use crate::machine::execute::Machine;
use crate::machine::memory::layout::{Address, Ref, header};

const WORDS: usize = 13;
/// How many thunks deep a fingerprint looks.
const MAX_DEPTH: u32 = 3;

/// An object's header and fields. Values with equal fingerprints have equal normal forms, even
/// two thunks that would each do the work. Equal values may well have different ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint {
    /// The period in which its addresses mean what they did.
    period: u64,
    /// A bit for each word, set if it is an address, below a leading 1.
    kinds: u32,
    words: [u32; WORDS],
}

impl Hash for Fingerprint {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.period << 16 ^ u64::from(self.kinds));
        for &word in &self.words[..self.kinds.ilog2() as usize] {
            state.write_u32(word);
        }
    }
}

/// Where an object is, and in which period of the heap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Location(u64, Ref);

impl Location {
    /// Of the value that has `above` others over it.
    #[inline]
    pub fn of(machine: &Machine, above: usize) -> Self {
        let (object, _) = machine.heap.resolve(machine.handles.below(above));
        Self(machine.heap.period_of(object), object)
    }
}

impl Fingerprint {
    const EMPTY: Self = Self {
        period: 0,
        kinds: 1,
        words: [0; WORDS],
    };

    #[inline(always)]
    fn push(&mut self, word: u32, is_address: bool) -> Option<()> {
        *self.words.get_mut(self.kinds.ilog2() as usize)? = word;
        self.kinds = self.kinds << 1 | u32::from(is_address);
        Some(())
    }

    /// The fingerprint of the value that has `above` others over it.
    pub fn of(machine: &Machine, above: usize) -> Fingerprint {
        let (object, _) = machine.heap.resolve(machine.handles.below(above));
        let describe = |depth: u32| {
            let mut fingerprint = Fingerprint::EMPTY;
            fingerprint.describe(machine, object, depth)?;
            Some(fingerprint)
        };
        describe(MAX_DEPTH)
            .or_else(|| describe(1))
            .or_else(|| describe(0))
            .expect("an address fits")
    }

    /// Whether the values that have so many others over them have the same fingerprint.
    #[inline]
    pub fn is_shared_by(machine: &Machine, above: [usize; 2]) -> bool {
        let [first, second] = above.map(|above| machine.heap.resolve(machine.handles.below(above)));
        first == second
            || first.1 == second.1 && Self::of(machine, above[0]) == Self::of(machine, above[1])
    }

    /// Describes an object without looking into it.
    #[inline(always)]
    fn mention(&mut self, machine: &Machine, object: Ref, header: Address) -> Option<()> {
        let heap = &machine.heap;
        if machine.linker.blocks.is_integer(header)
            && machine.linker.code.descriptor(header).references == 0
        {
            let words = [header.0, heap.field(object, 0).0, heap.field(object, 1).0];
            return words
                .into_iter()
                .try_for_each(|word| self.push(word, false));
        }
        if header == header::VARIABLE {
            self.push(header.0, false)?;
            return self.push(heap.field(object, 0).0, false);
        }
        self.period = self.period.max(heap.period_of(object));
        self.push(object.0, true)
    }

    fn describe(&mut self, machine: &Machine, object: Ref, depth: u32) -> Option<()> {
        let (heap, code) = (&machine.heap, &machine.linker.code);
        let header = heap.header(object);
        // The fields of these do not say what they are.
        let is_opaque = [header::VARIABLE, header::INPUT, header::BLACK_HOLE].contains(&header)
            || machine.linker.blocks.is_integer(header);
        if depth == 0 || is_opaque || heap.is_global(object) {
            return self.mention(machine, object, header);
        }
        self.push(header.0, false)?;
        for nth in 0..code.descriptor(header).references as usize {
            match heap.resolve(heap.field(object, nth)) {
                (thunk, header) if code.is_thunk(header) => {
                    self.describe(machine, thunk, depth - 1)?
                }
                (value, header) => self.mention(machine, value, header)?,
            }
        }
        Some(())
    }
}
