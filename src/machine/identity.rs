//! Telling when two values are the same, for reading back a normal form with its sharing.
//!
//! The optimiser may move a lambda to where it is made many times. So an address is not enough:
//! closures of one function are the same value whenever their captures are.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Machine;
use super::descriptor::Behaviour;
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
/// Marks the identity of an object that was given it before it was evaluated.
const WAS_THUNK: u32 = 1 << 31;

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

    /// The object's identity, and whether it has only now been given one.
    #[inline(always)]
    fn of_address(&mut self, object: Ref, is_thunk: bool) -> (u32, bool) {
        let count = self.count;
        let identity = *self.at_address.entry(object).or_insert_with(|| {
            self.objects.push(object);
            self.count += 1;
            count | if is_thunk { WAS_THUNK } else { 0 }
        });
        (identity, self.count > count)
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
        let value = self.held.top();
        let mut identity = self.known_or_opened(value);
        // It was a thunk when it got this identity, which only the closures over it should go on using.
        if identity.is_some_and(|identity| identity & WAS_THUNK != 0) {
            identity = if self.open(value) { None } else { identity };
        }
        while let Some((closure, mut so_far, mut fields)) = self.identities.open.pop() {
            if let Some(capture) = identity {
                so_far = self.identities.extend(so_far, capture);
            }
            identity = if let Some(field) = fields.next() {
                self.identities.open.push((closure, so_far, fields));
                self.known_or_opened(self.heap.field(closure, field as usize))
            } else {
                if let Some(known @ ..WAS_THUNK) = self.identities.at_address.get_mut(&closure) {
                    *known = so_far;
                }
                Some(so_far)
            };
        }
        identity.expect("every closure that was opened has been finished") & !WAS_THUNK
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
        // Until a closure is finished, it has an identity of its own, which ends any cycle.
        let (identity, is_new) = self
            .identities
            .of_address(value, self.linker.code.is_thunk(header));
        (!is_new || !self.open(value)).then_some(identity)
    }

    /// Starts on a value's fields, if they are what identifies it.
    #[inline(always)]
    fn open(&mut self, value: Ref) -> bool {
        let fields = self.fields_to_compare(value);
        if fields > 0 {
            let start = self.identities.extend(HEADER, self.heap.header(value).0);
            self.identities.open.push((value, start, 0..fields));
        }
        fields > 0
    }

    #[inline(always)]
    fn fields_to_compare(&self, value: Ref) -> u32 {
        match self.heap.header(value) {
            // Nothing is optimised in a search.
            _ if self.settings.repeatable => 0,
            // An argument that is dropped makes no difference, just as if the lambdas were apart.
            header::PARTIAL => {
                let (block, given) = self.function_under(value);
                1 + u32::from(self.linker.blocks.uses_argument(block, given - 1))
            }
            header => match self.linker.code.descriptor(header) {
                descriptor if descriptor.behaviour() == Behaviour::Function => {
                    descriptor.references
                }
                _ => 0,
            },
        }
    }
}
