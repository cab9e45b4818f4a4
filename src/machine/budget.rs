//! Limits on steps, memory and time, and the account of what a run has used.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::{Host, Machine, stack};
use crate::error::{ByteCount, Error, Result};
use crate::message::{Message, Setting};

/// Steps between two looks at the clock and the interrupt flag: under a millisecond.
const SLICE: u64 = 1 << 15;
/// Addresses in linked code have 32 bits, and one block can add a quarter of that range.
const MAX_CODE_WORDS: usize = 3 << 30;

#[derive(Clone)]
pub struct Limits {
    pub steps: u64,
    /// In bytes.
    pub memory: usize,
    pub time: Option<Duration>,
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            steps: u64::MAX,
            memory: usize::MAX,
            time: None,
            interrupt: None,
        }
    }
}

impl Limits {
    pub fn is_interrupted(&self) -> bool {
        self.interrupt
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// What a run has used.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Calls and evaluations that the machine made, plus nodes read back. Calls that it inlined are
    /// not counted, so the figure can differ between releases.
    pub steps: u64,
    /// Bytes allocated on the heap.
    pub allocated_bytes: u64,
    /// Garbage collections.
    pub collections: u64,
    /// The most bytes that heap and stack held at once.
    pub peak_heap_bytes: u64,
    /// How many of the steps machine code took. The interpreter and read-back took the rest.
    pub native_steps: u64,
    /// Bytes of machine code at the end.
    pub native_code_bytes: u64,
    /// How many closures were replaced by a simplified form, or by a context that read-back can copy.
    pub fused_closures: u64,
    /// Time since the run began, or zero in WebAssembly, which has no clock.
    pub elapsed: Duration,
}

impl Machine<'_> {
    pub fn stats(&self) -> Stats {
        Stats {
            steps: self.stats.steps - self.registers.fuel as u64,
            allocated_bytes: self.stats.allocated_bytes + 4 * self.heap.new_words() as u64,
            peak_heap_bytes: self
                .stats
                .peak_heap_bytes
                .max(4 * self.words_in_use() as u64),
            native_code_bytes: self.native.bytes() as u64,
            elapsed: self.started.elapsed(),
            ..self.stats
        }
    }

    fn words_in_use(&self) -> usize {
        self.heap.words_in_use() + self.registers.top
    }

    pub(super) fn note_peak(&mut self, copied_words: usize) {
        let bytes = 4 * (self.words_in_use() + copied_words) as u64;
        self.stats.peak_heap_bytes = self.stats.peak_heap_bytes.max(bytes);
    }

    /// Says how many bytes the caller holds for the run, which count towards the memory limit.
    pub fn charge(&mut self, bytes: usize) {
        self.caller_bytes = bytes;
    }

    /// What the memory limit leaves for the heap's spaces.
    pub(super) fn words_for_heap(&self) -> usize {
        let others = self.linker.bytes()
            + self.native.bytes()
            + self.held.bytes()
            + self.identities.bytes()
            + self.fuser.bytes()
            + self.caller_bytes
            + 4 * self.stack.limit();
        self.settings.limits.memory.saturating_sub(others) / 4
    }

    /// How many more bytes the caller may take.
    pub fn spare_bytes(&self) -> usize {
        4 * self.words_for_heap().saturating_sub(self.heap.old_end)
    }

    pub fn out_of_memory(&self) -> Error {
        let limit = ByteCount(self.settings.limits.memory as u64);
        let text = format!(
            "out of memory: the program has no normal form, or the run needs more than the memory \
             limit of {limit}"
        );
        Error::limit(Message::about(text, Setting::MaxMemory))
    }

    #[inline(always)]
    pub(super) fn can_step(&self) -> bool {
        self.registers.fuel > 0 && self.heap.free <= self.heap.limit
    }

    /// Counts one step that happens outside the interpreter, and leaves room to allocate.
    #[inline(always)]
    pub fn step(&mut self, host: &mut impl Host) -> Result<()> {
        if !self.can_step() {
            self.refill(0, host)?;
        }
        self.registers.fuel -= 1;
        Ok(())
    }

    /// Counts so many of those.
    pub fn steps(&mut self, mut count: u64, host: &mut impl Host) -> Result<()> {
        while count > 0 {
            self.step(host)?;
            let more = (count - 1).min(self.registers.fuel as u64);
            self.registers.fuel -= more as i64;
            count -= 1 + more;
        }
        Ok(())
    }

    /// Renews whichever of fuel, stack and nursery has run out.
    #[cold]
    pub(super) fn refill(&mut self, live_registers: u32, host: &mut dyn Host) -> Result<()> {
        if self.registers.fuel <= 0 {
            if self.fuser.account.steps_left(self.stats.steps) == 0 {
                self.fuse(live_registers);
            }
            self.refuel(host)?;
        }
        if self.registers.top > self.stack.limit() {
            self.grow_stack()?;
        }
        if self.heap.free > self.heap.limit {
            self.collect(live_registers)?;
        }
        self.translate_if_due();
        Ok(())
    }

    fn refuel(&mut self, host: &mut dyn Host) -> Result<()> {
        let limits = &self.settings.limits;
        let slice = SLICE
            .min(limits.steps - self.stats.steps)
            .min(self.fuser.account.steps_left(self.stats.steps));
        if slice == 0 {
            return Err(Error::out_of_steps(limits.steps));
        }
        if limits.is_interrupted() {
            return Err(Error::interrupted());
        }
        if let Some(time) = limits.time.filter(|time| self.started.elapsed() >= *time) {
            return Err(Error::timed_out(time));
        }
        if self.stats.steps > 0 {
            host.tick(&self.stats())?;
            if self.words_for_heap() < self.heap.old_end
                || self.linker.code.words.len() > MAX_CODE_WORDS
            {
                return Err(self.out_of_memory());
            }
        }
        self.stats.steps += slice;
        self.registers.fuel = slice as i64;
        Ok(())
    }

    fn grow_stack(&mut self) -> Result<()> {
        let available = self
            .words_for_heap()
            .saturating_sub(self.heap.old_end)
            .saturating_add(self.stack.limit())
            .min(stack::MAX_WORDS.saturating_sub(self.linker.code.reach));
        // Untouched pages cost nothing, so with plenty to spare it grows in fewer steps.
        let used = self.registers.top;
        let wanted = (available / 16).clamp(2 * used, 16 * used).min(available);
        if wanted < used + used / 8 {
            return Err(self.out_of_memory());
        }
        self.stack.grow(wanted)
    }
}
