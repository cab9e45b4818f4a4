//! What has been tried, and what replaces it.
//!
//! Linked code may rely on the block of a closure in a register, but never on that of one in a
//! field. So a closure is replaced in the fields that refer to it, and is itself left alone.
//!
//! A global is named by the code instead. It is *redirected*: the linker forgets all that it has
//! made, and from then on treats the global as unknown, and the machine enters the replacement.

use rustc_hash::FxHashMap;

use super::tuning::KEPT_ENTRIES;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::{Address, Ref};

pub struct Replacement {
    pub closure: Ref,
    /// How many instructions or tokens one call of it stands for.
    pub weight: u64,
    /// Whether that is a good deal more than any one of its callees stands for.
    pub multiplies: bool,
    pub is_shallow: bool,
    /// Whether the machine should call it too, and not only later tries.
    pub is_for_machine: bool,
}

/// What trying a closure has shown, for those that call it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    Plain,
    /// It builds a context, which was not worth making for its own sake.
    SmallContext {
        is_lambda: bool,
    },
    /// Only its first step can be simplified.
    Recursive,
    /// Not even its first step can be, with the effort that there was.
    Hopeless,
}

#[derive(Clone, Copy)]
struct Entry {
    finding: Finding,
    /// The effort that it was given.
    effort: u64,
    /// What calling it, or its replacement, takes at most.
    call_cost: u64,
    /// Where in its table's list the replacement is, and whether that is only for later tries.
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
    /// For one sample only, since objects move.
    closures: TriedTable,
    /// For the whole run.
    globals: TriedTable,
    /// Where in `globals.replacements` the machine finds what to call for a global, by header. This is apart from the global's
    /// `Entry`, which a later try may overwrite or remove while the linker still redirects the global.
    redirections: FxHashMap<Address, usize>,
    /// The closures that the sample has made, by their words.
    interned: FxHashMap<Vec<u32>, Ref>,
    key: Vec<u32>,
    /// The effort for a try in this sample.
    pub effort: u64,
    /// The most that a try may get besides, for calling closures that have been tried.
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

    /// `None` if the object is worth a try.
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

    /// Lets a later sample try a global again.
    pub fn put_off(&mut self, object: Ref) {
        self.globals.entries.remove(&object);
    }

    #[inline]
    fn replacement(&self, heap: &Heap, object: Ref) -> Option<(Ref, bool)> {
        let table = self.table(heap, object);
        let (position, is_withheld) = table.entries.get(&object)?.replacement?;
        Some((table.replacements[position], is_withheld))
    }

    /// What the machine calls in place of a redirected global.
    pub fn redirection(&self, header: Address) -> Ref {
        self.globals.replacements[self.redirections[&header]]
    }

    /// The object's replacement, or else the object.
    #[inline]
    pub fn current(&self, heap: &Heap, object: Ref) -> Ref {
        self.replacement(heap, object)
            .map_or(object, |(new, _)| new)
    }

    /// The replacement of an object's field, which is overwritten with it, or else the field.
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

    /// Allocates a closure, unless the sample has made the same one before.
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

    /// All that it refers to between samples, apart from globals.
    pub fn roots(&mut self) -> &mut [Ref] {
        &mut self.globals.replacements
    }

    pub fn bytes(&self) -> usize {
        // An interned closure has a short vector of its own.
        self.globals.bytes() + self.closures.bytes() + 64 * self.interned.capacity()
    }
}
