//! What has been tried, and what replaces it.
//!
//! Linked code may rely on the block of a closure in a register, but never on that of one in a
//! field. So a closure is replaced in the fields that refer to it, and is itself left alone.
//!
//! A global is named by the code instead. It is *redirected*: the linker forgets all that it has
//! made, and from then on treats the global as unknown, and the machine enters the replacement.

use rustc_hash::FxHashMap;

use super::attempt::Replacement;
use crate::machine::copier::Copier;
use crate::machine::heap::Heap;
use crate::machine::layout::{Address, Ref};

/// What trying a closure has shown, for those that call it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    Plain,
    /// Only its first step can be simplified.
    Recursive,
    /// Not even that, with the fuel that there was.
    Hopeless,
}

#[derive(Clone, Copy)]
struct Entry {
    finding: Finding,
    /// The fuel that it was given.
    fuel: u64,
    /// Where in its table's list the replacement is, and whether that is only for later tries.
    replacement: Option<(usize, bool)>,
}

#[derive(Default)]
struct Table {
    entries: FxHashMap<Ref, Entry>,
    replacements: Vec<Ref>,
}

impl Table {
    fn clear(&mut self) {
        self.entries.clear();
        // Clearing takes time in the capacity, which one tower can leave large.
        self.entries.shrink_to(1024);
        self.replacements.clear();
    }
}

#[derive(Default)]
pub struct Tried {
    /// These last for one sample, since objects move, and those for the whole run.
    closures: Table,
    globals: Table,
    /// The closures that the sample has made, by their words.
    interned: FxHashMap<Vec<u32>, Ref>,
    /// The fuel for a try in this sample.
    pub fuel: u64,
    /// Whether this sample takes whatever calls a recursive function to have no normal form.
    pub trusts_hints: bool,
}

impl Tried {
    fn table(&self, heap: &Heap, object: Ref) -> &Table {
        if heap.is_global(object) {
            &self.globals
        } else {
            &self.closures
        }
    }

    fn table_mut(&mut self, heap: &Heap, object: Ref) -> &mut Table {
        if heap.is_global(object) {
            &mut self.globals
        } else {
            &mut self.closures
        }
    }

    /// `None` if the object is worth a try.
    pub fn finding(&self, heap: &Heap, object: Ref) -> Option<Finding> {
        let entry = self.table(heap, object).entries.get(&object)?;
        (entry.finding != Finding::Hopeless || entry.fuel >= self.fuel).then_some(entry.finding)
    }

    pub fn note(&mut self, heap: &Heap, object: Ref, finding: Finding) {
        let entry = Entry {
            finding,
            fuel: self.fuel,
            replacement: None,
        };
        self.table_mut(heap, object).entries.insert(object, entry);
    }

    pub fn replace(&mut self, heap: &Heap, object: Ref, new: &Replacement) {
        self.note(heap, new.closure, Finding::Plain);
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

    /// The object's replacement, or else the object.
    #[inline]
    pub fn current(&self, heap: &Heap, object: Ref) -> Ref {
        self.replacement(heap, object)
            .map_or(object, |(new, _)| new)
    }

    /// The same for an object's field, which is overwritten too.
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
        let words = [&[header.0], bytemuck::cast_slice(fields)].concat();
        if let Some(&known) = self.interned.get(&words) {
            return Some(known);
        }
        let object = heap.try_allocate(header, &words[1..])?;
        self.interned.insert(words, object);
        Some(object)
    }

    pub fn end_sample(&mut self) {
        self.closures.clear();
        self.interned = FxHashMap::default();
    }

    pub fn forget_globals(&mut self) {
        self.globals.clear();
    }

    pub fn relocate(&mut self, copier: &mut Copier) {
        copier.relocate_all(bytemuck::cast_slice_mut(&mut self.globals.replacements));
    }

    pub fn bytes(&self) -> usize {
        48 * self.globals.entries.capacity()
    }
}
