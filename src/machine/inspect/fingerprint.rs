//! A cheap, conservative test that two values are the same, which neither evaluates them nor keeps them
//! alive.
//!
//! A fingerprint lists an object's header and the addresses in its fields. A field that is a thunk is listed
//! in the same way, down to a small depth. So two separate thunks for `f (g a)` match, if they come from the
//! same blocks and capture the same `f`, `g` and `a`:
//!
//! ```text
//! header of `f _`, address of f, header of `g _`, address of g, address of a
//! ```
//!
//! Addresses change in a collection, so a fingerprint also records the heap's *period*: a number that changes
//! whenever the objects in question may have moved. Fingerprints from different periods never match.

use std::hash::{Hash, Hasher};

use crate::machine::execute::Machine;
use crate::machine::memory::layout::{Address, Ref, header};

/// The most words in a fingerprint. An object that needs more is described to a smaller depth.
const WORDS: usize = 13;
/// How many levels of objects a fingerprint describes by their fields: the value itself, and the thunks
/// nested in it. A deeper thunk is described only by its address.
const MAX_DEPTH: u32 = 3;

/// A summary of an object's header and fields. Values with equal fingerprints have equal normal forms, even
/// if they are two separate thunks that are not evaluated yet. The converse does not hold: equal values often
/// have different fingerprints.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint {
    /// A number from `Heap::period_of`, which changes whenever a collection may have moved an object whose
    /// address is in `words`. It stops a stale address from matching a new object at the same place.
    period: u64,
    /// A leading 1, followed by one bit for each used entry of `words`, which is set if that entry is a heap
    /// address. For example, `0b101` means two entries, of which the second is an address.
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

/// An object's address, together with a number that changes whenever a collection may have moved the object.
/// Equal locations therefore mean the same object.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Location(u64, Ref);

impl Location {
    /// Returns the location of the value that is `above` places below the top of the handle stack.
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

    /// Returns the fingerprint of the value that is `above` places below the top of the handle stack.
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

    /// Whether two values on the handle stack have the same fingerprint. `above` gives the distance of each
    /// from the top, so `[0, 1]` compares the top two.
    #[inline]
    pub fn is_shared_by(machine: &Machine, above: [usize; 2]) -> bool {
        let [first, second] = above.map(|above| machine.heap.resolve(machine.handles.below(above)));
        first == second
            || first.1 == second.1 && Self::of(machine, above[0]) == Self::of(machine, above[1])
    }

    /// Appends `object` to the fingerprint without following its references: a small integer by its value, a
    /// variable by its number, and anything else by its address. Returns `None` if the fingerprint is full.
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

    /// Appends the header and fields of `object` to the fingerprint, and those of the thunks in its fields,
    /// to `depth` levels in all. Returns `None` if the fingerprint is full.
    fn describe(&mut self, machine: &Machine, object: Ref, depth: u32) -> Option<()> {
        let (heap, code) = (&machine.heap, &machine.linker.code);
        let header = heap.header(object);
        // These objects are not determined by their header and their references. For example, two black holes
        // look alike, but stand for different terms.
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
