//! Makes printing obey the run's limits: memory is charged before text is written, and fuel is taken for the
//! text.

use crate::error::Result;
use crate::machine::{Charge, Host, Machine};
use crate::print::Sink;
use crate::readback::tuning::{TEXT_BYTES_PER_WORD, TEXT_SLICE_BYTES};

/// A [`Host`] with an output buffer that read-back can print into.
pub trait TextSink: Host {
    fn buffer(&mut self) -> &mut Vec<u8>;
    fn flush_if_full(&mut self) -> Result<()>;
}

/// Charges memory and fuel for text in slices of `TEXT_SLICE_BYTES`, so that the cost for one token is only a
/// subtraction.
pub struct TextMeter {
    /// The bytes of the current slice that are still unused. It is negative when more has been asked for than
    /// the slice had.
    left: isize,
    /// The length of the current slice in bytes. The fuel for a slice is taken only when the slice is used
    /// up, so a short result takes no steps for its text.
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

    /// Deducts `bytes` from the current slice, and returns whether the slice had enough. If it did not, the
    /// caller must call [`renew`](Self::renew) before it writes more.
    #[inline(always)]
    pub fn take(&mut self, bytes: usize) -> bool {
        self.left -= bytes as isize;
        self.left >= 0
    }

    /// Takes the fuel for the slice that is used up, and charges memory for the excess and for a new slice.
    /// `held` is the number of bytes that the caller itself uses, such as a printer's stacks, which is
    /// charged too.
    #[cold]
    pub fn renew(
        &mut self,
        held: usize,
        machine: &mut Machine,
        output: &mut impl TextSink,
    ) -> Result<()> {
        let coming = self.left.unsigned_abs() + TEXT_SLICE_BYTES;
        output.flush_if_full()?;
        // `coming` is charged twice, because the text may first go to a second buffer, or make the printer's
        // stacks grow.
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

/// A [`Sink`] that writes to the run's output and charges for the text. It is for printing a result that is
/// already complete in memory, such as a shared form.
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
