//! Records which closures fusion has tried, and puts their replacements into use.
//!
//! A closure is never overwritten, because linked code that has it in a register may rely on which block it
//! has. Linked code never relies on the block of a closure in a field. So the fields that refer to the
//! closure are changed to refer to its replacement:
//!
//! ```text
//! before   thunk [ f, x ]
//! after    thunk [ f', x ]     f' is the replacement, and f itself is unchanged
//! ```
//!
//! A global is named directly by code, so it is *redirected* instead. The linker discards all its code, and
//! from then on treats the global as an unknown function. When the global is called, the machine enters the
//! replacement.

use rustc_hash::FxHashMap;

use super::tuning::KEPT_ENTRIES;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::{Address, Ref};

pub struct Replacement {
    pub closure: Ref,
    /// How many instructions of the original program one call of the replacement stands for. For a mark, it
    /// is the number of tokens in the context.
    pub weight: u64,
    /// Whether the replacement stands for much more work than any one of its callees: over one and a half
    /// times as much. That is true of a storey of a tower, such as `\x.f (f x)`, but not of a wrapper that
    /// calls `f` once. It is always true of a mark.
    pub multiplies: bool,
    pub is_shallow: bool,
    /// Whether the running program should call the replacement. If not, the gain is too small for that, and
    /// only later attempts use the replacement, to simplify its callers.
    pub is_for_machine: bool,
}

/// What an attempt found out about a closure. Attempts on the closure's callers use it to decide how to go
/// on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// Callers can evaluate a call of the closure in the ordinary way.
    Plain,
    /// The closure builds a context, but one too short to be worth a mark, unless a caller would be too large
    /// without it.
    SmallContext { is_lambda: bool },
    /// The closure seems to be recursive, so only its first step can be simplified.
    Recursive,
    /// Not even the closure's first step could be simplified with the effort that the attempt had.
    Hopeless,
}

#[derive(Clone, Copy)]
struct Entry {
    finding: Finding,
    /// The effort that the attempt was allowed. A hopeless closure is tried again only by a sample that
    /// allows more.
    effort: u64,
    /// An upper estimate of the effort of evaluating one call of the closure, or of its replacement,
    /// symbolically.
    call_cost: u64,
    /// The replacement's index in `TriedTable::replacements`, and whether it is withheld from the running
    /// program, so that only later attempts use it.
    replacement: Option<(usize, bool)>,
}

#[derive(Default)]
struct TriedTable {
    entries: FxHashMap<Ref, Entry>,
    replacements: Vec<Ref>,
}

impl TriedTable {
    fn clear(&mut self) {
        self.entries.clear();
        self.entries.shrink_to(KEPT_ENTRIES);
        self.replacements.clear();
        self.replacements.shrink_to(KEPT_ENTRIES);
    }

    fn bytes(&self) -> usize {
        size_of::<(Ref, Entry)>() * self.entries.capacity() + 4 * self.replacements.capacity()
    }
}

#[derive(Default)]
pub struct Tried {
    /// The closures that are not globals. This table is cleared after each sample, because its keys are
    /// addresses, which the next collection changes.
    closures: TriedTable,
    /// The globals. They never move, so this table is kept for the whole run.
    globals: TriedTable,
    /// Maps the header of a redirected global to the index of its replacement in `globals.replacements`. It
    /// is separate from the global's `Entry`, because a later attempt may overwrite or remove that entry
    /// while the linker still redirects the global.
    redirections: FxHashMap<Address, usize>,
    /// The hash-consing table: the closures that this sample has allocated, keyed by their header and fields.
    interned: FxHashMap<Vec<u32>, Ref>,
    key: Vec<u32>,
    /// The effort that the present sample allows for one attempt.
    pub effort: u64,
    /// The most effort that one attempt may get in addition to `effort`, for calling closures that have
    /// already been tried.
    pub extra_effort: u64,
}

impl Tried {
    fn table(&self, heap: &Heap, object: Ref) -> &TriedTable {
        if heap.is_global(object) {
            &self.globals
        } else {
            &self.closures
        }
    }

    fn table_mut(&mut self, heap: &Heap, object: Ref) -> &mut TriedTable {
        if heap.is_global(object) {
            &mut self.globals
        } else {
            &mut self.closures
        }
    }

    pub fn call_cost(&self, heap: &Heap, object: Ref) -> u64 {
        let entry = self.table(heap, object).entries.get(&object);
        entry.map_or(0, |entry| entry.call_cost)
    }

    /// Returns what an earlier attempt found out about `object`. Returns `None` if `object` should be tried:
    /// either it never was, or it was hopeless with less effort than this sample allows.
    pub fn finding(&self, heap: &Heap, object: Ref) -> Option<Finding> {
        let entry = self.table(heap, object).entries.get(&object)?;
        (entry.finding != Finding::Hopeless || entry.effort >= self.effort).then_some(entry.finding)
    }

    pub fn note(&mut self, heap: &Heap, object: Ref, finding: Finding, call_cost: u64) {
        let entry = Entry {
            finding,
            effort: self.effort,
            call_cost,
            replacement: None,
        };
        self.table_mut(heap, object).entries.insert(object, entry);
    }

    pub fn replace(&mut self, heap: &Heap, object: Ref, new: &Replacement, call_cost: u64) {
        self.note(heap, new.closure, Finding::Plain, call_cost);
        if new.is_for_machine && heap.is_global(object) {
            self.redirections
                .insert(heap.header(object), self.globals.replacements.len());
        }
        let table = self.table_mut(heap, object);
        let entry = table.entries.get_mut(&object).expect("it has been noted");
        entry.replacement = Some((table.replacements.len(), !new.is_for_machine));
        table.replacements.push(new.closure);
    }

    /// Forgets the attempt on `object` if it is a global, so that a later sample tries it again. Other
    /// closures are forgotten after each sample anyway.
    pub fn put_off(&mut self, object: Ref) {
        self.globals.entries.remove(&object);
    }

    #[inline]
    fn replacement(&self, heap: &Heap, object: Ref) -> Option<(Ref, bool)> {
        let table = self.table(heap, object);
        let (position, is_withheld) = table.entries.get(&object)?.replacement?;
        Some((table.replacements[position], is_withheld))
    }

    /// Returns the closure that the machine calls in place of the redirected global with this `header`.
    pub fn redirection(&self, header: Address) -> Ref {
        self.globals.replacements[self.redirections[&header]]
    }

    /// Returns the replacement of `object`, or `object` itself if it has none.
    #[inline]
    pub fn current(&self, heap: &Heap, object: Ref) -> Ref {
        self.replacement(heap, object)
            .map_or(object, |(new, _)| new)
    }

    /// Returns the value in field `nth` of `object`, or that value's replacement if it has one. The
    /// replacement is also stored in the field, so that the running program uses it, unless it is only for
    /// later attempts or `object` is a global.
    #[inline]
    pub fn current_field(&self, heap: &mut Heap, object: Ref, nth: usize) -> Ref {
        let field = heap.past_indirections(heap.field(object, nth));
        let Some((new, is_withheld)) = self.replacement(heap, field) else {
            return field;
        };
        if !is_withheld && !heap.is_global(object) {
            heap.set_field(object, nth, new);
        }
        new
    }

    /// Allocates a closure with hash-consing: if this sample has already made one with the same `header` and
    /// `fields`, returns that one. Returns `None` if the nursery has no room.
    pub fn intern(&mut self, heap: &mut Heap, header: Address, fields: &[Ref]) -> Option<Ref> {
        self.key.clear();
        self.key.push(header.0);
        self.key.extend_from_slice(bytemuck::cast_slice(fields));
        if let Some(&known) = self.interned.get(&self.key) {
            return Some(known);
        }
        let object = heap.try_allocate(header, &self.key[1..])?;
        self.interned.insert(self.key.clone(), object);
        Some(object)
    }

    pub fn end_sample(&mut self) {
        self.closures.clear();
        self.interned = FxHashMap::default();
    }

    pub fn forget_globals(&mut self) {
        self.globals.clear();
        self.redirections.clear();
    }

    /// Returns the references that the collector must treat as roots: the replacements of globals. They are
    /// the only movable objects that these tables refer to between samples.
    pub fn roots(&mut self) -> &mut [Ref] {
        &mut self.globals.replacements
    }

    pub fn bytes(&self) -> usize {
        // Each entry of `interned` has a short vector as its key, and is estimated at 64 bytes in all.
        self.globals.bytes() + self.closures.bytes() + 64 * self.interned.capacity()
    }
}
