//! Tiered compilation: decides when to translate hot code, and owns the resulting machine code. [`Tier::run`]
//! is the only way into that code.
//!
//! The time spent interpreting is added up as a *debt*, in steps. A translation is made once the debt reaches
//! the translation's estimated cost. For example, with 32 hot gates and the policy [`WHEN_HOT`], that is
//! after `fixed_cost + 2 * gates_cost` interpreted steps.
//!
//! Nothing is translated if the system refuses executable memory, if the linked code is too large to address,
//! or if the machine code would exceed the memory limit. The interpreter then runs the code.
#![allow(unsafe_code)]

use super::backend::Backend;
use super::pages::Pages;
use super::tuning::{
    AT_ONCE, BACK_OFF, BYTES_PER_CODE_BYTE, CODE_BYTES_PER_HEADROOM, CROSSING_COST, GATES_PER_COST,
    SEARCHED_GATES_PER_STEP, TranslationPolicy, WHEN_HOT,
};
use super::{Processor, entry, gates};
use crate::machine::code::{Code, Linker};
use crate::machine::execute::Engine;
use crate::machine::memory::descriptor::Gate;
use crate::machine::memory::layout::{Address, Registers};
use crate::machine::memory::{Account, Charge, Heap, Stack};

/// The most words of linked code, or of headroom, for which native code is made. Machine code addresses cells
/// and linked code by signed 32-bit offsets in bytes, which must not overflow.
const MAX_WORDS: usize = 1 << 28;

pub struct Tier {
    policy: TranslationPolicy,
    /// A tiny routine that only returns to the interpreter. Every gate that is not translated leads here.
    way_out: Option<Pages>,
    translation: Option<Pages>,
    charge: Charge,
    /// The work that the interpreter has done since the last translation, in steps.
    debt: u64,
    /// The `debt` at which the next translation is considered. `u64::MAX` means never.
    threshold: u64,
    /// The linker's revision at the last translation, and the number of operations translated. If both are
    /// the same after the next translation, then that one gained nothing.
    covered: (u64, usize),
}

impl Tier {
    pub fn new(engine: Option<Engine>, account: &Account) -> Self {
        let policy = if engine == Some(Engine::Native) {
            AT_ONCE
        } else {
            WHEN_HOT
        };
        Self {
            policy,
            way_out: None,
            translation: None,
            charge: account.mapped_charge(),
            debt: 0,
            threshold: if engine == Some(Engine::Interpreter) {
                u64::MAX
            } else {
                policy.fixed_cost
            },
            covered: (0, 0),
        }
    }

    pub fn bytes(&self) -> usize {
        self.translation.as_ref().map_or(0, Pages::bytes)
    }

    /// Prepares for native code, by making every gate lead to a routine that returns to the interpreter.
    /// Returns false if the system refuses executable memory.
    pub fn open(&mut self, linker: &mut Linker) -> bool {
        if self.way_out.is_some() {
            return true;
        }
        let mut out = Processor::default();
        out.leave();
        self.way_out = out.finish().and_then(|bytes| Pages::new(&bytes));
        let Some(way_out) = &self.way_out else {
            self.threshold = u64::MAX;
            return false;
        };
        linker.close_gates(bytemuck::cast(way_out.address(0)));
        true
    }

    #[inline(always)]
    pub fn note_interpreted(&mut self, steps: u64) {
        self.debt += steps;
    }

    pub fn note_crossing(&mut self) {
        self.debt += CROSSING_COST;
    }

    pub fn is_due(&self) -> bool {
        self.debt >= self.threshold
    }

    /// Translates all hot gates, if the interpreter has done enough work to justify the cost, and the run's
    /// account has memory for the code.
    pub fn translate(&mut self, linker: &mut Linker) {
        if linker.code.words.len().max(linker.code.headroom) > MAX_WORDS || !self.open(linker) {
            self.threshold = u64::MAX;
            return;
        }
        let code = &mut linker.code;
        let is_hot = |gate: &Address| {
            code.heat(*gate) >= self.policy.heat && gates::is_translatable(code, *gate)
        };
        let hot: Vec<Address> = code.gates.iter().copied().filter(is_hot).collect();
        let cost =
            self.policy.fixed_cost + self.policy.gates_cost * (hot.len() / GATES_PER_COST) as u64;
        let search = (code.gates.len() / SEARCHED_GATES_PER_STEP) as u64;
        self.threshold = cost.max(search);
        if !self.is_due() {
            return;
        }
        let debt = std::mem::take(&mut self.debt);
        let room = self.charge.account().available() / BYTES_PER_CODE_BYTE;
        let Some((pages, translation)) = room
            .checked_sub(CODE_BYTES_PER_HEADROOM * code.headroom)
            .and_then(|max_bytes| {
                gates::translate::<Processor>(code, &linker.globals, &hot, max_bytes)
            })
            .filter(|translation| self.charge.set(translation.bytes.len()).is_ok())
            .and_then(|translation| Some((Pages::new(&translation.bytes)?, translation)))
        else {
            self.threshold = debt.saturating_mul(BACK_OFF).max(WHEN_HOT.fixed_cost);
            return;
        };
        // A gate that was translated before has the heat `Gate::NATIVE`, so it counts as hot and has been
        // translated again. No gate is therefore left pointing into the old code, which is dropped below.
        for (&gate, &offset) in &translation.opened {
            *code.gate_mut(gate) = Gate {
                heat: Gate::NATIVE,
                native: bytemuck::cast(pages.address(offset)),
            };
        }
        self.translation = Some(pages);
        // If this translation covers the same code as the last, the interpreter is busy with work that cannot
        // be translated, such as input. So wait longer before the next translation.
        let covered = (linker.revision, translation.operations);
        if std::mem::replace(&mut self.covered, covered) == covered {
            self.threshold = debt.saturating_mul(BACK_OFF).max(1);
        }
    }

    /// Runs native code from the gate at `registers.next`. If the heap, the remembered set or the stack is
    /// already past its limit, it runs nothing and returns `registers` unchanged, for the interpreter to
    /// handle. Native code would use more room before it first checked those limits.
    ///
    /// # Safety
    ///
    /// The conditions of `interpret::run` must hold, and this `Tier` must have translated the gate.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        code: &mut Code,
        heap: &mut Heap,
        stack: &mut Stack,
        registers: Registers,
    ) -> Registers {
        if heap.is_full() || heap.remembered().is_full() || registers.top > stack.limit() {
            return registers;
        }
        debug_assert!(self.translation.is_some(), "an open gate has machine code");
        // SAFETY: every gate leads into `self.way_out` or `self.translation`, and the limits have just been
        // checked. The caller guarantees the other conditions of `entry::run`.
        unsafe { entry::run::<Processor>(code, heap, stack, registers) }
    }
}
