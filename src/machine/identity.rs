//! Telling when two values are the same, for reading back a normal form with its sharing.
//!
//! The optimiser may move a lambda to where it is made many times. So an address is not enough:
//! closures of one function are the same value whenever their captures are.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Machine;
use super::layout::{Ref, header};

#[derive(Default)]
pub struct Identities {
    /// The objects that have an identity, oldest first. They are roots.
    objects: Vec<Ref>,
    at_address: FxHashMap<Ref, u32>,
    /// How many of the objects the last collection saw.
    collected: usize,
    /// The identity of a closure so far, by its identity without the last capture and that capture's.
    extended: FxHashMap<(u32, u32), u32>,
    count: u32,
    /// Closures whose captures are being identified: each with its identity so far, and the fields
    /// that are left.
    open: Vec<(Ref, u32, Range<u32>)>,
}

/// No identity is this large, so a pair that starts with it stands for a header.
const HEADER: u32 = u32::MAX;

impl Identities {
    pub fn bytes(&self) -> usize {
        4 * self.objects.capacity()
            + 9 * self.at_address.capacity()
            + 13 * self.extended.capacity()
            + 16 * self.open.capacity()
    }

    pub fn clear(&mut self) {
        // Clearing a table takes time in its capacity, which one large result can leave huge.
        if self.at_address.capacity() > 1024 {
            *self = Self::default();
        }
        self.objects.clear();
        self.at_address.clear();
        self.extended.clear();
        (self.collected, self.count) = (0, 0);
    }

    fn of_address(&mut self, object: Ref) -> u32 {
        *self.at_address.entry(object).or_insert_with(|| {
            self.objects.push(object);
            self.count += 1;
            self.count - 1
        })
    }

    fn extend(&mut self, so_far: u32, next: u32) -> u32 {
        *self.extended.entry((so_far, next)).or_insert_with(|| {
            self.count += 1;
            self.count - 1
        })
    }

    /// Passes each object, or with `only_new` each that may be young, through `relocate`.
    pub fn relocate(&mut self, only_new: bool, mut relocate: impl FnMut(Ref) -> Ref) {
        let moving = &mut self.objects[if only_new { self.collected } else { 0 }..];
        let identities: Vec<Option<u32>> = moving
            .iter()
            .map(|object| self.at_address.remove(object))
            .collect();
        for (object, identity) in moving.iter_mut().zip(identities) {
            *object = relocate(*object);
            // A thunk and its value become one object, which keeps the older identity.
            if let Some(identity) = identity {
                self.at_address.entry(*object).or_insert(identity);
            }
        }
        self.collected = self.objects.len();
    }
}

impl Machine<'_> {
    /// A number that is the same each time that the forced value on top is. The numbers count up
    /// from 0, with gaps. The value is kept until the next reset.
    pub fn identify(&mut self) -> u32 {
        let mut identity = self.known_or_opened(self.held.top());
        while let Some((closure, mut so_far, mut fields)) = self.identities.open.pop() {
            if let Some(capture) = identity {
                so_far = self.identities.extend(so_far, capture);
            }
            identity = if let Some(field) = fields.next() {
                self.identities.open.push((closure, so_far, fields));
                self.known_or_opened(self.heap.word(closure, 1 + field as usize))
            } else {
                self.identities.at_address.insert(closure, so_far);
                Some(so_far)
            };
        }
        identity.expect("every closure that was opened has been finished")
    }

    /// The object's identity, unless it is a closure whose captures must be identified first.
    #[inline(always)]
    fn known_or_opened(&mut self, object: Ref) -> Option<u32> {
        let (value, header) = self.heap.resolve(object);
        // A thunk keeps its identity once it is evaluated, or closures over it would seem to change.
        if value != object
            && let Some(&identity) = self.identities.at_address.get(&object)
        {
            return Some(identity);
        }
        let count = self.identities.count;
        // Until a closure is finished, it has an identity of its own, which ends any cycle.
        let identity = self.identities.of_address(value);
        let fields = if identity < count {
            0
        } else {
            self.fields_to_compare(value)
        };
        if fields == 0 {
            return Some(identity);
        }
        let start = self.identities.extend(HEADER, header);
        self.identities.open.push((value, start, 0..fields));
        None
    }

    #[inline(always)]
    fn fields_to_compare(&self, value: Ref) -> u32 {
        match self.heap.word(value, 0) {
            // Nothing is optimised in a search.
            _ if self.settings.repeatable => 0,
            // An argument that is dropped makes no difference, just as if the lambdas were apart.
            header::PARTIAL => {
                let (block, given) = self.function_under(value);
                1 + u32::from(self.linker.blocks.uses_argument(block, given - 1))
            }
            header => self.linker.function_captures(header),
        }
    }
}
