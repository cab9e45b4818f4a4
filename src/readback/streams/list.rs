//! Results as lists of bits or bytes.

use crate::error::{Error, Result};
use crate::machine::{Fingerprint, Host, Machine, Shape};
use crate::readback::memo::Memo;
use crate::readback::ration::Ration;
use crate::readback::tuning::KNOWN_BYTES_CACHE;

/// The cells and bits of a byte.
const NODES_PER_BYTE: u64 = 17;

/// Takes lists apart by applying them to two marker variables.
pub struct ListReader {
    /// The number of the next marker. Each test has its own, so none is taken for another's.
    marker: u32,
    /// How many items have been read.
    position: u64,
    ration: Ration,
    /// A filter mostly computes each byte from a few that it has read, so the same thunks come again.
    known_bytes: Memo<Fingerprint, u8>,
}

/// What a value did with the markers `a` and `b`.
#[derive(PartialEq, Eq)]
enum Choice {
    First,
    Second,
    /// `a head tail b`. The tail and the head are on the machine's stack.
    Pair,
    Other,
}

impl ListReader {
    pub fn new(machine: &Machine) -> Self {
        Self {
            marker: 0,
            position: 0,
            ration: Ration::default(),
            known_bytes: Memo::new(machine.account(), KNOWN_BYTES_CACHE),
        }
    }

    /// Takes the next bit off the list on top, or returns `None` at its end.
    pub fn next_bit(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        if !self.next_cell(machine, host, "bits")? {
            return Ok(None);
        }
        let bit = self
            .bit(machine, host)?
            .ok_or_else(|| self.fault("bits", "is not a bit"))?;
        self.position += 1;
        Ok(Some(bit))
    }

    /// Takes the next byte off the list on top, or returns `None` at its end.
    pub fn next_byte(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        if !self.next_cell(machine, host, "bytes")? {
            return Ok(None);
        }
        let byte = self
            .known_or_new_byte(machine, host)?
            .ok_or_else(|| self.fault("bytes", "is not a list of eight bits"))?;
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
            _ => Err(self.fault(
                unit,
                "is in neither a cell (λz.z head tail) nor the empty list (λa b.b)",
            )),
        }
    }

    fn fault(&self, unit: &str, what: &str) -> Error {
        Error::input(format!(
            "the result is not a list of {unit}: item {} {what}",
            self.position + 1
        ))
    }

    fn known_or_new_byte(
        &mut self,
        machine: &mut Machine,
        host: &mut impl Host,
    ) -> Result<Option<u8>> {
        if !self.ration.allows(1) {
            self.ration.reward(1);
            return self.byte(machine, host);
        }
        let fingerprint = Fingerprint::of(machine, 0);
        if let Some(byte) = self.known_bytes.get(&fingerprint) {
            machine.discard();
            self.ration.reward(NODES_PER_BYTE);
            return Ok(Some(byte));
        }
        let byte = self.byte(machine, host)?;
        Ok(byte.inspect(|byte| self.known_bytes.insert(fingerprint, *byte)))
    }

    fn byte(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        let mut byte = 0;
        for _ in 0..8 {
            if self.choose(machine, host)? != Choice::Pair {
                return Ok(None);
            }
            let Some(bit) = self.bit(machine, host)? else {
                return Ok(None);
            };
            byte = byte << 1 | bit;
        }
        Ok((self.choose(machine, host)? == Choice::Second).then_some(byte))
    }

    fn bit(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        Ok(match self.choose(machine, host)? {
            Choice::First => Some(0),
            Choice::Second => Some(1),
            _ => None,
        })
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
        self.marker = (first + 2) % (1 << 31);
        machine.apply_to_variables(first..first + 2, host)?;
        Ok(match machine.unwind(host)? {
            (Shape::Variable(number), 0) if number == first => Choice::First,
            (Shape::Variable(number), 0) if number == first + 1 => Choice::Second,
            (Shape::Variable(number), 3) if number == first => {
                machine.raise(2);
                let last = machine.force(host)?;
                machine.discard();
                if last == Shape::Variable(first + 1) {
                    Choice::Pair
                } else {
                    Choice::Other
                }
            }
            _ => Choice::Other,
        })
    }
}
