//! Charging for text before it is written, and taking fuel for it.

use crate::error::Result;
use crate::machine::{Charge, Host, Machine};
use crate::print::Sink;
use crate::readback::tuning::{TEXT_BYTES_PER_WORD, TEXT_SLICE_BYTES};

/// A host that takes text.
pub trait TextSink: Host {
    fn buffer(&mut self) -> &mut Vec<u8>;
    fn flush_if_full(&mut self) -> Result<()>;
}

/// Text is paid for a slice at a time, so that one token costs a subtraction.
pub struct TextMeter {
    /// What is left of the slice, and how long that was. Its fuel is taken once it is used up, so
    /// that a short result takes no steps for its text.
    left: isize,
    slice: usize,
    charge: Charge,
}

impl TextMeter {
    pub fn new(machine: &Machine) -> Self {
        Self {
            left: 0,
            slice: 0,
            charge: machine.account().empty_charge(),
        }
    }

    /// Returns whether so many bytes have been paid for. If not, [`renew`](Self::renew) must come next.
    #[inline(always)]
    pub fn take(&mut self, bytes: usize) -> bool {
        self.left -= bytes as isize;
        self.left >= 0
    }

    /// Pays for what was asked and for the next slice. `held` is the memory of whatever makes the text.
    #[cold]
    pub fn renew(
        &mut self,
        held: usize,
        machine: &mut Machine,
        output: &mut impl TextSink,
    ) -> Result<()> {
        let coming = self.left.unsigned_abs() + TEXT_SLICE_BYTES;
        output.flush_if_full()?;
        // What is coming may go to a second buffer first, or deepen the printer's stacks.
        self.charge
            .raise_to(output.buffer().len() + 2 * coming + held)?;
        machine.spend(
            (self.slice + self.left.unsigned_abs()) / TEXT_BYTES_PER_WORD,
            output,
        )?;
        (self.left, self.slice) = (TEXT_SLICE_BYTES as isize, TEXT_SLICE_BYTES);
        Ok(())
    }
}

/// The output, for text that is made from a whole term.
pub struct Metered<'a, 'p, O> {
    meter: TextMeter,
    machine: &'a mut Machine<'p>,
    output: &'a mut O,
}

impl<'a, 'p, O: TextSink> Metered<'a, 'p, O> {
    pub fn new(machine: &'a mut Machine<'p>, output: &'a mut O) -> Self {
        Self {
            meter: TextMeter::new(machine),
            machine,
            output,
        }
    }
}

impl<O: TextSink> Sink for Metered<'_, '_, O> {
    #[inline(always)]
    fn room_for(&mut self, bytes: usize, held: usize) -> Result<&mut Vec<u8>> {
        if !self.meter.take(bytes) {
            self.meter.renew(held, self.machine, self.output)?;
        }
        Ok(self.output.buffer())
    }
}
