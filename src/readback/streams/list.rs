//! Results as lists of bits or bytes.

use super::fault::{MARKERS, Remains};
use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::machine::{Fingerprint, Host, Machine, ValueHead};
use crate::readback::memo::Memo;
use crate::readback::ration::Ration;
use crate::readback::tuning::SMALL_CACHE;

/// The cells and bits of a byte.
const NODES_PER_BYTE: u64 = 17;

/// Takes lists apart by applying them to two marker variables.
pub struct ListReader<'a> {
    program: &'a Program,
    /// What the last test left, if it found [`Choice::Other`].
    other: Option<Remains>,
    /// The number of the next marker. Each test has its own, so none is taken for another's.
    marker: u32,
    /// How many items have been read.
    position: u64,
    ration: Ration,
    /// A filter mostly computes each byte from a few that it has read, so the same thunks come again.
    known_bytes: Memo<Fingerprint, u8>,
}

/// What a value did with the markers `a` and `b`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    First,
    Second,
    /// `a head tail b`. The tail and the head are on the machine's stack.
    Pair,
    Other,
}

impl<'a> ListReader<'a> {
    pub fn new(machine: &Machine, program: &'a Program) -> Self {
        Self {
            program,
            other: None,
            marker: 0,
            position: 0,
            ration: Ration::default(),
            known_bytes: Memo::new(machine.account(), SMALL_CACHE),
        }
    }

    /// Takes the next bit off the list on top, or returns `None` at its end.
    pub fn next_bit(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        if !self.next_cell(machine, host, "bits")? {
            return Ok(None);
        }
        let bit = match self.choose(machine, host)? {
            Choice::First => 0,
            Choice::Second => 1,
            found => return Err(self.fault(found, "bits", "is not a bit", "it is", machine)),
        };
        self.position += 1;
        Ok(Some(bit))
    }

    /// Takes the next byte off the list on top, or returns `None` at its end.
    pub fn next_byte(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        if !self.next_cell(machine, host, "bytes")? {
            return Ok(None);
        }
        let byte = self.known_or_new_byte(machine, host)?;
        self.position += 1;
        Ok(Some(byte))
    }

    fn next_cell(
        &mut self,
        machine: &mut Machine,
        host: &mut impl Host,
        unit: &str,
    ) -> Result<bool> {
        match self.choose(machine, host)? {
            Choice::Pair => Ok(true),
            Choice::Second => Ok(false),
            found => {
                let what = "is in neither a cell (λz.z head tail) nor the empty list (λa b.b)";
                Err(self.fault(found, unit, what, "there the list is", machine))
            }
        }
    }

    #[cold]
    fn fault(
        &mut self,
        found: Choice,
        unit: &str,
        what: &str,
        place: &str,
        machine: &mut Machine,
    ) -> Error {
        let (markers, chosen, arguments) = match found {
            Choice::Pair => (1, 0, 2),
            _ => (2, u32::from(found == Choice::Second), 0),
        };
        let remains = self.other.take().unwrap_or(Remains {
            first: self.marker,
            markers,
            calls: 0,
            head: ValueHead::Variable(self.marker + chosen),
            arguments,
        });
        let item = self.position + 1;
        let what = format!("the result is not a list of {unit}: item {item} {what}");
        remains.fault(&what, place, machine, self.program)
    }

    /// The error for a byte that has so many good `bits`, and then a wrong bit or a wrong rest.
    #[cold]
    fn byte_fault(
        &mut self,
        found: Choice,
        bits: u8,
        is_bit: bool,
        machine: &mut Machine,
    ) -> Error {
        let place = match (is_bit, bits) {
            (true, _) => format!("its bit {} is", bits + 1),
            (false, 0) => "it is".to_owned(),
            (false, _) if found == Choice::Second => format!("it ends after bit {bits}, with"),
            (false, _) => format!("after bit {bits} it goes on with"),
        };
        self.fault(
            found,
            "bytes",
            "is not a list of eight bits",
            &place,
            machine,
        )
    }

    fn known_or_new_byte(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<u8> {
        if !self.ration.allows(1) {
            self.ration.reward(1);
            return self.byte(machine, host);
        }
        let fingerprint = Fingerprint::of(machine, 0);
        if let Some(byte) = self.known_bytes.get(&fingerprint) {
            machine.discard();
            self.ration.reward(NODES_PER_BYTE);
            return Ok(byte);
        }
        let byte = self.byte(machine, host)?;
        self.known_bytes.insert(fingerprint, byte);
        Ok(byte)
    }

    fn byte(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<u8> {
        let mut byte = 0;
        for bits in 0..8 {
            match self.choose(machine, host)? {
                Choice::Pair => {}
                found => return Err(self.byte_fault(found, bits, false, machine)),
            }
            byte = match self.choose(machine, host)? {
                Choice::First => byte << 1,
                Choice::Second => byte << 1 | 1,
                found => return Err(self.byte_fault(found, bits, true, machine)),
            };
        }
        match self.choose(machine, host)? {
            Choice::Second => Ok(byte),
            found => Err(self.byte_fault(found, 8, false, machine)),
        }
    }

    /// Pops a value, and finds out what it is.
    #[inline(always)]
    fn choose(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Choice> {
        let shape = machine.force(host)?;
        if machine.split_pair(shape)? {
            return Ok(Choice::Pair);
        }
        if let Some(bit) = machine.plain_bit(shape) {
            machine.discard();
            return Ok(if bit == 0 {
                Choice::First
            } else {
                Choice::Second
            });
        }
        self.test(machine, host)
    }

    fn test(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Choice> {
        let first = self.marker;
        self.marker = (first + 2) % MARKERS;
        machine.apply_to_variables(first..first + 2, host)?;
        let (head, arguments) = machine.unwind(host)?;
        match (head, arguments) {
            (ValueHead::Variable(number), 0) if number == first => return Ok(Choice::First),
            (ValueHead::Variable(number), 0) if number == first + 1 => return Ok(Choice::Second),
            (ValueHead::Variable(number), 3) if number == first => {
                machine.raise(2);
                if machine.force(host)? == ValueHead::Variable(first + 1) {
                    machine.discard();
                    return Ok(Choice::Pair);
                }
                machine.raise(2);
                machine.raise(2);
            }
            _ => {}
        }
        self.other = Some(Remains {
            first,
            markers: 2,
            calls: 0,
            head,
            arguments,
        });
        Ok(Choice::Other)
    }
}
