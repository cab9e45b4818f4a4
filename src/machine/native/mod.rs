//! The native tier, which turns hot linked code into machine code.
//!
//! The two engines share all their state, and control passes between them at
//! [gates](super::ops::Gate). The interpreter counts how often it comes through each. Once it has
//! spent about as long as translating would take, everything hot is [translated](translate) afresh,
//! and the earlier machine code is dropped. So cold code costs nothing, and translation takes a
//! bounded share of the time.

mod backend;
mod executable;
mod gates;
mod registers;
mod translate;
mod x86_64;

use super::Engine;
use super::code::Code;
use super::heap::Heap;
use super::layout::{Address, Registers};
use super::link::Linker;
use super::ops::Gate;
use super::stack::Stack;
use backend::Backend;
use executable::Executable;

type Processor = x86_64::X86_64;

/// Machine code reaches cells and linked code by signed 32-bit offsets in bytes.
const MAX_WORDS: usize = 1 << 28;

/// When to translate. Costs are in interpreted steps.
#[derive(Clone, Copy)]
struct Policy {
    /// How often a gate must have been passed.
    heat: u32,
    /// What a translation costs, and what it costs more for each 16 hot gates.
    fixed_cost: u64,
    gates_cost: u64,
}

const WHEN_HOT: Policy = Policy {
    heat: 64,
    fixed_cost: 16_000,
    gates_cost: 4000,
};
/// Even this must not take quadratic time, so a large program is translated only now and then.
const AT_ONCE: Policy = Policy {
    heat: 0,
    fixed_cost: 0,
    gates_cost: 4,
};
/// What a pass from one engine to the other and back costs.
const CROSSING_COST: u64 = 3;

pub struct Tier {
    policy: Policy,
    /// The way out that closed gates lead to.
    way_out: Option<Executable>,
    translation: Option<Executable>,
    /// What interpreting has cost since the last translation, and what it must cost for the next.
    debt: u64,
    threshold: u64,
    /// The linker's revision at the last translation, and how many operations that covered.
    covered: (u64, usize),
}

impl Tier {
    pub fn new(engine: Option<Engine>) -> Self {
        let policy = if engine == Some(Engine::Native) {
            AT_ONCE
        } else {
            WHEN_HOT
        };
        Self {
            policy,
            way_out: None,
            translation: None,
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
        self.translation.as_ref().map_or(0, Executable::bytes)
    }

    /// Sets up, and returns whether the system allows native code.
    pub fn open(&mut self, linker: &mut Linker) -> bool {
        if self.way_out.is_some() {
            return true;
        }
        let mut out = Processor::default();
        out.leave();
        self.way_out = out.finish().and_then(|bytes| Executable::new(&bytes));
        let Some(way_out) = &self.way_out else {
            self.threshold = u64::MAX;
            return false;
        };
        linker.close_gates(way_out.address(0));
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

    /// Translates what is hot, if that is worth its cost by now, and takes no more than `spare_bytes`.
    pub fn translate(&mut self, linker: &mut Linker, spare_bytes: usize) {
        if linker.code.words.len().max(linker.code.reach) > MAX_WORDS || !self.open(linker) {
            self.threshold = u64::MAX;
            return;
        }
        let code = &mut linker.code;
        let is_hot = |gate: &Address| {
            code.gate(*gate).heat >= self.policy.heat && gates::is_translatable(code, *gate)
        };
        let hot: Vec<Address> = code.gates.iter().copied().filter(is_hot).collect();
        self.threshold = self.policy.fixed_cost + self.policy.gates_cost * (hot.len() / 16) as u64;
        if !self.is_due() {
            return;
        }
        let debt = std::mem::take(&mut self.debt);
        // The bytes exist twice for a moment, and the translator has its tables.
        let translated =
            translate::translate::<Processor>(code, &linker.globals, &hot, spare_bytes / 8);
        let Some((executable, translation)) = translated
            .and_then(|translation| Some((Executable::new(&translation.bytes)?, translation)))
        else {
            self.threshold = debt.saturating_mul(4).max(WHEN_HOT.fixed_cost);
            return;
        };
        // Every gate that was open is hot, so none is left leading into the code that is dropped.
        for (&gate, &offset) in &translation.opened {
            *code.gate_mut(gate) = Gate {
                heat: Gate::NATIVE,
                native: executable.address(offset),
            };
        }
        self.translation = Some(executable);
        // What the interpreter does then, such as input, is nothing that translating can help.
        let covered = (linker.revision, translation.operations);
        if std::mem::replace(&mut self.covered, covered) == covered {
            self.threshold = debt.saturating_mul(4).max(1);
        }
    }

    /// Runs from the open gate at `registers.next`. The heap and the stack must be within their limits.
    #[inline(always)]
    pub fn run(
        &self,
        code: &mut Code,
        heap: &mut Heap,
        stack: &mut Stack,
        registers: Registers,
    ) -> Registers {
        assert!(self.translation.is_some(), "an open gate has machine code");
        executable::run::<Processor>(code, heap, stack, registers)
    }
}
