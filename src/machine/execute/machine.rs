//! The machine's parts, and renewing what a run uses up.
#![allow(unsafe_code)]

use std::collections::BTreeMap;

use super::fuel::Meter;
use super::host::{Host, Stats};
use super::native::Tier;
use super::profiler::{Costs, Payer, Profiler};
use super::settings::{Engine, Settings, Unit};
use crate::budget;
use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::language::Statement;
use crate::machine::code::{self, Linker, Specialising, WORDS_PER_STEP};
use crate::machine::fusion::{Fuser, Nearby};
use crate::machine::memory::layout::{Address, Registers};
use crate::machine::memory::{Account, Charge, Collector, Handles, Heap, Numbered, Roots, Stack};
use crate::message::{Message, Setting};

/// Bytes of linked code past which a search starts on a new machine, long before the linker would
/// stop specialising.
const MAX_REUSED_BYTES: usize = 4 << 20;

/// Between any two of its methods, every root refers to a whole object, and the registers are as an
/// engine left them. The `unsafe` code rests on that, so no address is given to code outside `machine`.
pub struct Machine<'p> {
    pub(in crate::machine) linker: Linker<'p>,
    pub(in crate::machine) heap: Heap,
    pub(in crate::machine) stack: Stack,
    pub(in crate::machine) handles: Handles,
    pub(in crate::machine) numbered: Numbered,
    pub(in crate::machine) fuser: Fuser,
    /// The header of the support block `stand_in`.
    pub(in crate::machine) stand_in: Address,
    pub(super) registers: Registers,
    pub(super) native: Tier,
    pub(super) native_steps: u64,
    pub(super) input: Unit,
    pub(super) walks: Walks,
    /// For the operation on large integers that is under way.
    pub(super) scratch: Charge,
    collector: Collector,
    account: Account,
    pub(super) meter: Meter,
    profiler: Option<Box<Profiler>>,
}

/// Rations the reading of integers that are made of ordinary constructors. A definition calls its primitive again for
/// each bit, so reading a long row that ends in a thunk each time would take quadratic time.
#[derive(Default)]
pub(super) struct Walks {
    pub credit: u64,
    /// The credit that the next long walk waits for.
    pub needed: u64,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, settings: Settings) -> Result<Self> {
        // A repeatable run must not depend on what other threads hold.
        let room = if settings.repeatable {
            u64::MAX
        } else {
            budget::room()
        };
        let account = Account::new(settings.limits.memory, room);
        let specialising = match settings {
            Settings {
                profile: Some(_), ..
            } => Specialising::Counting,
            Settings {
                repeatable: true, ..
            } => Specialising::Never,
            Settings { stress: true, .. } => Specialising::AtOnce,
            _ => Specialising::WhenHot,
        };
        let mut linker = Linker::new(program, specialising, settings.switches, &account)?;
        let engine = if settings.profile.is_some() {
            Some(Engine::Interpreter)
        } else {
            settings.engine
        };
        let mut native = Tier::new(engine, &account);
        if engine == Some(Engine::Native) && !native.open(&mut linker) {
            return Err(Error::usage(Message::about(
                "the native engine needs an x86-64 or AArch64 processor, a system that allows executable memory, and the feature `native`",
                Setting::Engine,
            )));
        }
        // Lazy Bird shows closures as they were written, and effects must stay where they are.
        let has_effects = program.statements().iter().any(Statement::has_effects);
        let policy = settings.fusion.filter(|_| !has_effects);
        let policy = policy.map(|policy| policy.with(settings.switches));
        let (registers, headroom) = (linker.code.registers as usize, linker.code.headroom);
        let mut heap = Heap::new(&linker.globals.words, registers, headroom, &account)?;
        Ok(Self {
            collector: Collector::new(&mut heap, settings.stress),
            heap,
            stack: Stack::new(headroom, &account)?,
            handles: Handles::new(&account),
            numbered: Numbered::new(&account),
            fuser: Fuser::new(
                policy,
                settings.limits.steps,
                settings.explains_fusion,
                &account,
            ),
            stand_in: linker.blocks.header(linker.blocks.support.stand_in),
            linker,
            registers: Registers::default(),
            native,
            native_steps: 0,
            input: settings.input,
            walks: Walks::default(),
            scratch: account.empty_charge(),
            meter: Meter::new(settings.limits),
            profiler: settings
                .profile
                .map(|origins| Profiler::new(origins).into()),
            account,
        })
    }

    /// What everything that the run holds is charged to, the caller's own tables too.
    pub fn account(&self) -> &Account {
        &self.account
    }

    pub fn stats(&self) -> Stats {
        let tally = self.collector.tally(&self.heap, self.registers.top);
        Stats {
            steps: self.meter.steps(self.registers.fuel),
            allocated_bytes: 4 * tally.allocated_words,
            collections: tally.collections,
            peak_heap_bytes: 4 * tally.peak_words as u64,
            native_steps: self.native_steps,
            native_code_bytes: self.native.bytes() as u64,
            primitives: self
                .linker
                .blocks
                .integers
                .as_ref()
                .map_or(0, |it| it.found),
            fused_closures: self.fuser.fused(),
            elapsed: self.meter.elapsed(),
        }
    }

    /// What the linker has made so far, as text.
    pub fn linked_code(&self) -> String {
        code::dump(&self.linker)
    }

    /// What came of each closure that fusion has tried, as text.
    pub fn fusion_report(&self) -> String {
        self.fuser.report()
    }

    /// What each definition has cost so far, if a profile was asked for.
    pub fn profile(&self) -> Option<BTreeMap<Payer, Costs>> {
        Some(
            self.profiler
                .as_ref()?
                .costs(&self.linker, self.stats().steps),
        )
    }

    /// Forgets every value, even after an error.
    pub fn forget_values(&mut self) {
        self.collector.clear(&mut self.heap, self.registers.top);
        self.handles.truncate(0);
        self.forget_identities();
        self.fuser.forget_values();
        self.linker.end_redirections();
        self.registers = Registers {
            fuel: self.registers.fuel,
            ..Registers::default()
        };
    }

    /// Lets go of the values that were kept because they had been identified.
    pub fn forget_identities(&mut self) {
        if !self.numbered.is_empty() {
            self.numbered = Numbered::new(&self.account);
        }
    }

    /// Starts afresh, in constant time, and allows `max_steps` from now.
    pub fn reset(&mut self, max_steps: u64) {
        self.forget_values();
        self.collector.restart_tally();
        self.native_steps = 0;
        self.meter.restart(&mut self.registers.fuel);
        self.meter.set_limit(max_steps);
        self.fuser.restart(max_steps);
    }

    /// Whether a run after a reset would take just the steps that it would on a new machine.
    pub fn is_as_good_as_new(&self) -> bool {
        self.collector.tally(&self.heap, 0).collections == 0
            && self.linker.bytes() < MAX_REUSED_BYTES
    }

    /// For the work that is left once the values have been read.
    pub fn lift_step_limit(&mut self) {
        self.forget_values();
        self.meter.set_limit(u64::MAX);
    }

    /// Counts one step that happens outside the engines, and leaves room to allocate the reach.
    #[inline(always)]
    pub fn step(&mut self, host: &mut impl Host) -> Result<()> {
        if !self.try_step() {
            self.refill(0, host)?;
            self.registers.fuel -= 1;
        }
        Ok(())
    }

    /// Counts a step only if that needs no collection and no look at the limits.
    #[inline(always)]
    pub(in crate::machine) fn try_step(&mut self) -> bool {
        let can_step = self.registers.fuel > 0 && !self.heap.is_full();
        if can_step {
            self.registers.fuel -= 1;
        }
        can_step
    }

    /// Counts work on so many words at once. If it overdraws the fuel, the next step finds that out.
    #[inline(always)]
    pub fn owe(&mut self, words: usize) {
        self.registers.fuel -= (words / WORDS_PER_STEP as usize) as i64;
    }

    /// Counts work on so many words, and looks at the limits if that is due.
    pub fn spend(&mut self, words: usize, host: &mut impl Host) -> Result<()> {
        self.owe(words);
        if self.registers.fuel < 0 {
            self.refill(0, host)?;
        }
        Ok(())
    }

    /// Renews whichever of fuel, stack, nursery and remembered set has run out. The cells from 1 to `live_cells` are roots.
    #[cold]
    pub(super) fn refill(&mut self, live_cells: u32, host: &mut dyn Host) -> Result<()> {
        if self.profiler.is_some() {
            self.look_at_heap(live_cells);
        }
        if self.registers.fuel <= 0 {
            self.refuel(live_cells, host)?;
        }
        if self.registers.top > self.stack.limit() {
            self.stack.grow(self.registers.top)?;
        }
        if self.heap.is_full() {
            self.collect(live_cells)?;
        }
        self.heap.remembered().make_room()?;
        self.translate_if_due();
        Ok(())
    }

    #[inline(never)]
    fn look_at_heap(&mut self, live_cells: u32) {
        let Stats {
            steps,
            allocated_bytes,
            ..
        } = self.stats();
        let roots = Nearby {
            registers: &self.registers,
            live_cells,
            stack: &self.stack,
            handles: &self.handles,
        };
        if let Some(profiler) = &mut self.profiler {
            profiler.look(
                steps + allocated_bytes / 4,
                &roots,
                &self.linker,
                &self.heap,
                &self.account,
            );
        }
    }

    fn refuel(&mut self, live_cells: u32, host: &mut dyn Host) -> Result<()> {
        let steps = self.meter.steps(self.registers.fuel);
        if self.fuser.steps_until_sample(steps) == 0 {
            let nearby = Nearby {
                registers: &self.registers,
                live_cells,
                stack: &self.stack,
                handles: &self.handles,
            };
            self.fuser
                .sample(&nearby, steps, &mut self.linker, &mut self.heap);
        }
        let until_sample = self.fuser.steps_until_sample(steps);
        self.meter.refuel(&mut self.registers.fuel, until_sample)?;
        if steps > 0 {
            host.tick(&self.stats())?;
        }
        Ok(())
    }

    fn collect(&mut self, live_cells: u32) -> Result<()> {
        let roots = Roots {
            stack: &mut self.stack,
            registers: &mut self.registers,
            live_cells,
            handles: &mut self.handles,
            numbered: &mut self.numbered,
            others: self.fuser.roots(),
        };
        // SAFETY: the roots are whole by this type's invariant, the engines have said which cells are
        // live, and every update has been remembered. After an error, everything is forgotten at once.
        unsafe {
            self.collector
                .collect(&mut self.heap, roots, &self.linker.code.words)
        }
        .inspect_err(|_| self.forget_values())
    }

    #[inline(always)]
    pub(super) fn translate_if_due(&mut self) {
        if self.native.is_due() {
            self.native.translate(&mut self.linker);
        }
    }
}
