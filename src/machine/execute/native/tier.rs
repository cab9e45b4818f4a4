//! When to translate, and the one way into the translation.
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

/// Machine code reaches cells and linked code by signed 32-bit offsets in bytes.
const MAX_WORDS: usize = 1 << 28;

pub struct Tier {
    policy: TranslationPolicy,
    /// The way out that closed gates lead to.
    way_out: Option<Pages>,
    translation: Option<Pages>,
    charge: Charge,
    /// What interpreting has cost since the last translation, and what it must cost for the next.
    debt: u64,
    threshold: u64,
    /// The linker's revision at the last translation, and how many operations that covered.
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

    /// Sets up, and returns whether the system allows native code.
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

    /// Translates what is hot, if that is worth its cost by now and the account has room for it.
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
        // Every gate that was open is hot, so none is left leading into the code that is dropped.
        for (&gate, &offset) in &translation.opened {
            *code.gate_mut(gate) = Gate {
                heat: Gate::NATIVE,
                native: bytemuck::cast(pages.address(offset)),
            };
        }
        self.translation = Some(pages);
        // What the interpreter does then, such as input, is nothing that translating can help.
        let covered = (linker.revision, translation.operations);
        if std::mem::replace(&mut self.covered, covered) == covered {
            self.threshold = debt.saturating_mul(BACK_OFF).max(1);
        }
    }

    /// Runs from the open gate at `registers.next`. Native code checks a limit only after it has used
    /// some of that room, so if one is passed already, this leaves the step to the interpreter.
    ///
    /// # Safety
    ///
    /// As for the interpreter, and this tier must have opened the gate.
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
        // SAFETY: every gate leads to the way out or into the translation, the limits have just been
        // checked, and the caller vouches for the rest.
        unsafe { entry::run::<Processor>(code, heap, stack, registers) }
    }
}
