//! Reads a stream function's result as a list of bits, or as a list of bytes that are each a list of eight
//! bits.
//!
//! To find out what a value is, the reader applies it to two new variables `a` and `b`, called *markers*:
//!
//! ```text
//! value              result of applying it    meaning
//! \x y.x             a                        the bit 0
//! \x y.y             b                        the bit 1, or the empty list
//! \z.z head tail     a head tail b            a list cell
//! \x.x               a b                      the end of the whole output, like the empty list
//! ```
//!
//! Any other result is an error. The test is skipped for a closure whose block already shows which of these
//! it is.

use super::fault::{MARKERS, Remains};
use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::machine::{Fingerprint, Host, Machine, ValueHead};
use crate::readback::memo::Memo;
use crate::readback::ration::Ration;
use crate::readback::tuning::SMALL_CACHE;

/// The nodes in one byte: eight list cells, eight bits and the empty list. Finding a byte in `known_bytes`
/// saves reading them.
const NODES_PER_BYTE: u64 = 17;

/// Reads the items of a list of bits or bytes. It finds out what each value is by applying it to two new
/// variables, called markers.
pub struct ListReader<'a> {
    program: &'a Program,
    /// If the last value tested was malformed ([`Choice::Other`]), what is left of it, for the error message.
    other: Option<Remains>,
    /// The number of the next marker variable. Each test uses new numbers, so that a marker left inside a
    /// value by an earlier test is not mistaken for a current one.
    marker: u32,
    /// How many items have been read.
    position: u64,
    ration: Ration,
    /// The byte that each fingerprint evaluated to. A filter usually computes each output byte from a few
    /// input bytes, so thunks with the same fingerprint recur, and need not be evaluated again.
    known_bytes: Memo<Fingerprint, u8>,
}

/// The result of applying a value to two new variables `a` and `b`. `First` is `a`, which means the bit 0.
/// `Second` is `b`, which means the bit 1 or the empty list.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    First,
    Second,
    /// The result was `a head tail b`, so the value is a list cell. `head` is now on top of the value stack,
    /// with `tail` under it.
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

    /// Returns the first bit of the list on top of the value stack, and replaces the list by its tail.
    /// Returns `None` if the list is empty.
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

    /// Returns the first byte of the list on top of the value stack, and replaces the list by its tail.
    /// Returns `None` if the list is empty.
    pub fn next_byte(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<Option<u8>> {
        if !self.next_cell(machine, host, "bytes")? {
            return Ok(None);
        }
        let byte = self.known_or_new_byte(machine, host)?;
        self.position += 1;
        Ok(Some(byte))
    }

    /// Like [`next_byte`](Self::next_byte), for a byte in bruijn's encoding: `\a b c.` around up to eight
    /// nested calls that end in `a`, where `b` is 1, `c` is 0, and the lowest digit is outermost.
    pub fn next_digits(
        &mut self,
        machine: &mut Machine,
        host: &mut impl Host,
    ) -> Result<Option<u8>> {
        if !self.next_cell(machine, host, "bytes")? {
            return Ok(None);
        }
        let first = self.new_markers();
        machine.apply_to_variables(first..first + 3, host)?;
        let (mut byte, mut digits) = (0, 0);
        let (head, arguments) = loop {
            match machine.unwind(host)? {
                (ValueHead::Variable(end), 0) if end == first => {
                    self.position += 1;
                    return Ok(Some(byte));
                }
                (ValueHead::Variable(digit), 1)
                    if digits < 8 && (first + 1..first + 3).contains(&digit) =>
                {
                    byte |= u8::from(digit == first + 1) << digits;
                    digits += 1;
                }
                other => break other,
            }
        };
        self.other = Some(Remains {
            first,
            markers: 3,
            calls: 0,
            head,
            arguments,
        });
        let place = match digits {
            0 => "it is".to_owned(),
            _ => format!("without its first {digits} it is"),
        };
        let what = "is not λa b c. around up to eight binary digits";
        Err(self.fault(Choice::Other, "bytes", what, &place, machine))
    }

    /// Returns the first of three numbers for markers that no recent test has used.
    fn new_markers(&mut self) -> u32 {
        // The step is a power of two, so that no marker reaches `MARKERS` before the numbers wrap around.
        let next = (self.marker + 4) % MARKERS;
        std::mem::replace(&mut self.marker, next)
    }

    /// Whether the value that was just found to be [`Choice::Other`] is `\x.x`.
    #[cold]
    fn was_identity(&self, machine: &mut Machine, host: &mut impl Host) -> Result<bool> {
        Ok(match self.other {
            Some(Remains {
                first,
                head,
                arguments: 1,
                ..
            }) if head == ValueHead::Variable(first) => {
                machine.force(host)? == ValueHead::Variable(first + 1)
            }
            _ => false,
        })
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
            Choice::Other if self.was_identity(machine, host)? => Ok(false),
            found => {
                let what = "should come next, but the rest of the list is neither a list cell (λz.z head tail) nor the empty list (λa b.b)";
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

    /// The error for a byte that goes wrong after `bits` valid bits. If `is_bit` is true, the next item is
    /// not a bit. Otherwise the list of bits ends too early, is too long, or is not a list.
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

    /// Pops the top of the value stack, evaluates it, and returns which kind of data it is. For a list cell,
    /// it pushes the tail and then the head.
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
        let first = self.new_markers();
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
