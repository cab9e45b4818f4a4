//! Value numbering by hash-consing: gives each value a number, its *identity*, so that read-back can find the
//! parts of a normal form that are shared.
//!
//! Comparing addresses is not enough, because the optimiser may move a lambda to a place where it is
//! allocated many times. So closures of one function get the same identity whenever their captures have the
//! same identities:
//!
//! ```text
//! objects:    p = closure of \x.f x, capturing g     q = another closure of \x.f x, capturing g
//! identities: p and q get the same number
//! ```
//!
//! Only functions and partial applications are compared by their fields. Any other object, such as a thunk or
//! an integer, gets an identity of its own.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::machine::execute::Machine;
use crate::machine::memory::descriptor::Behaviour;
use crate::machine::memory::layout::Ref;
use crate::machine::memory::{List, Table};

/// A key `(HEADER, header)` in `Identities::extended` stands for a closure's header alone, before any capture
/// is added. No identity equals `HEADER`, so such a key cannot clash with a pair of identities.
const HEADER: u32 = u32::MAX;
/// This bit is set in the identity of an object that was still a thunk when it got the identity.
const WAS_THUNK: u32 = 1 << 31;

/// Numbers values, so that two values with the same number are the same. The machine keeps every numbered
/// value alive until `Machine::forget_identities` is called.
pub struct Identities {
    /// Whether two closures of one function get the same identity if their captures are the same. Only
    /// optimised code needs this, since only the optimiser moves lambdas. If false, each object has its own
    /// identity.
    looks_inside: bool,
    count: u32,
    /// The hash-consing table, which builds a closure's identity one capture at a time. It maps (the identity
    /// of the header and the first n captures, the identity of the next capture) to the identity of the
    /// header and the first n + 1 captures.
    extended: Table<(u32, u32), u32>,
    /// The stack of closures whose captures are being identified. Each entry has the closure, the identity of
    /// its header and the captures done so far, and the range of fields that are left.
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

    /// Returns the identity of the value on top of the handle stack, which must have been forced. The same
    /// value always gets the same number. Numbers count up from 0, but some are skipped.
    pub fn identify(&mut self, machine: &mut Machine) -> Result<u32> {
        // If an earlier call failed, `self.open` may still hold addresses that a collection has made stale.
        self.open.truncate(0);
        let (value, mut visited) = (machine.handles.top(), 0);
        let mut identity = self.known_or_opened(machine, value)?;
        // `value` got its identity while it was a thunk. Closures that capture it keep using that identity,
        // but `value` itself has been evaluated since, so identify it anew by its captures.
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
                "the shared normal form has more values than 31 bits can count; the program may have no normal form",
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

    /// Returns the identity of `object`. If `object` is a closure whose captures must be identified first,
    /// pushes it on `self.open` and returns `None`.
    #[inline(always)]
    fn known_or_opened(&mut self, machine: &mut Machine, object: Ref) -> Result<Option<u32>> {
        let (value, header) = machine.heap.resolve(object);
        // A thunk keeps its identity after it is evaluated. Otherwise two closures that capture the thunk
        // would get different identities, if one were identified before the evaluation and one after.
        if value != object
            && let Some(&mut identity) = machine.numbered.number(object)
        {
            return Ok(Some(identity));
        }
        // Give the object a new identity at once. For a closure it is provisional, until the captures are
        // identified. If a cycle leads back to the closure meanwhile, the walk finds this identity and stops.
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

    /// If `value` is identified by its fields, pushes it on `self.open` so that `identify` visits those
    /// fields. Returns whether it did so.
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
