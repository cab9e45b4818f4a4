//! Telling when two values are the same, for reading back a normal form with its sharing.
//!
//! The optimiser may move a lambda to where it is made many times. So an address is not enough:
//! closures of one function are the same value whenever their captures are.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::machine::execute::Machine;
use crate::machine::memory::descriptor::Behaviour;
use crate::machine::memory::layout::Ref;
use crate::machine::memory::{List, Table};

/// No identity is this large, so a pair that starts with it stands for a header.
const HEADER: u32 = u32::MAX;
/// Marks the identity of an object that was given it before it was evaluated.
const WAS_THUNK: u32 = 1 << 31;

/// The machine keeps each value that has been identified until it is told to forget them.
pub struct Identities {
    /// Whether closures are compared by their captures, which only optimised code needs.
    looks_inside: bool,
    count: u32,
    /// The identity of a closure so far, by its identity without the last capture and that capture's.
    extended: Table<(u32, u32), u32>,
    /// Closures whose captures are being identified: each with its identity so far, and the fields
    /// that are left.
    open: List<(Ref, u32, Range<u32>)>,
}

impl Identities {
    pub fn new(machine: &mut Machine, looks_inside: bool) -> Self {
        machine.forget_identities();
        Self {
            looks_inside,
            count: 0,
            extended: Table::new(machine.account()),
            open: List::new(machine.account()),
        }
    }

    /// A number that is the same each time that the forced value on top is. The numbers count up
    /// from 0, with gaps.
    pub fn identify(&mut self, machine: &mut Machine) -> Result<u32> {
        // After an error, it may still have addresses from before a collection.
        self.open.truncate(0);
        let (value, mut visited) = (machine.handles.top(), 0);
        let mut identity = self.known_or_opened(machine, value)?;
        // It was a thunk when it got this identity, which only the closures over it should go on using.
        if identity.is_some_and(|identity| identity & WAS_THUNK != 0)
            && self.open(machine, value)?
        {
            identity = None;
        }
        while let Some((closure, mut so_far, mut fields)) = self.open.pop() {
            visited += 1;
            if let Some(capture) = identity {
                so_far = self.extend(so_far, capture)?;
            }
            identity = if let Some(field) = fields.next() {
                self.open.push((closure, so_far, fields))?;
                self.known_or_opened(machine, machine.heap.field(closure, field as usize))?
            } else {
                if let Some(known @ ..WAS_THUNK) = machine.numbered.number(closure) {
                    *known = so_far;
                }
                Some(so_far)
            };
        }
        machine.owe(visited);
        Ok(identity.expect("every closure that was opened has been finished") & !WAS_THUNK)
    }

    #[inline(always)]
    fn use_up_number(&mut self) -> Result<()> {
        self.count += 1;
        if self.count == WAS_THUNK - 1 {
            return Err(Error::limit(
                "the shared normal form has more values than 31 bits can count",
            ));
        }
        Ok(())
    }

    fn extend(&mut self, so_far: u32, next: u32) -> Result<u32> {
        let identity = *self.extended.entry((so_far, next))?.or_insert(self.count);
        if identity == self.count {
            self.use_up_number()?;
        }
        Ok(identity)
    }

    /// The object's identity, unless it is a closure whose captures must be identified first.
    #[inline(always)]
    fn known_or_opened(&mut self, machine: &mut Machine, object: Ref) -> Result<Option<u32>> {
        let (value, header) = machine.heap.resolve(object);
        // A thunk keeps its identity once it is evaluated, or closures over it would seem to change.
        if value != object
            && let Some(&mut identity) = machine.numbered.number(object)
        {
            return Ok(Some(identity));
        }
        // Until a closure is finished, it has an identity of its own, which ends any cycle.
        let new = self.count
            | if machine.linker.code.is_thunk(header) {
                WAS_THUNK
            } else {
                0
            };
        let identity = machine.numbered.number_or(value, new)?;
        if identity != new {
            return Ok(Some(identity));
        }
        self.use_up_number()?;
        Ok((!self.open(machine, value)?).then_some(identity))
    }

    /// Starts on a value's fields, if they are what identifies it.
    #[inline(always)]
    fn open(&mut self, machine: &Machine, value: Ref) -> Result<bool> {
        let fields = if self.looks_inside {
            fields_to_compare(machine, value)
        } else {
            0
        };
        if fields > 0 {
            let start = self.extend(HEADER, machine.heap.header(value).0)?;
            self.open.push((value, start, 0..fields))?;
        }
        Ok(fields > 0)
    }
}

#[inline(always)]
fn fields_to_compare(machine: &Machine, value: Ref) -> u32 {
    let header = machine.heap.header(value);
    let descriptor = machine.linker.code.descriptor(header);
    match descriptor.behaviour() {
        _ if machine.linker.blocks.is_integer(header) => 0,
        Behaviour::Function | Behaviour::Partial => descriptor.references,
        _ => 0,
    }
}
