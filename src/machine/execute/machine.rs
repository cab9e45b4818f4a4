//! [`Machine`], which owns all the state of a run.
//!
//! The engines check for only three things: that there is fuel, that the nursery has room, and that the stack
//! has room. When a check fails, [`Machine::refill`] does all the periodic work: it checks the limits, runs
//! fusion, collects garbage, grows the stack and translates hot code.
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
use crate::machine::memory::layout::{Address, Ref, Registers};
use crate::machine::memory::{Account, Charge, Collector, Handles, Heap, Numbered, Roots, Stack};
use crate::message::{Message, Setting};
use crate::primitives::Primitive;

/// Bytes of linked code at which a search stops reusing a machine and makes a new one. This is far below the
/// size at which the linker stops specialising, which could change how many steps a program takes.
const MAX_REUSED_BYTES: usize = 4 << 20;

/// All the state of a run: the linked code, the heap, the stack, and the parts that work on them.
///
/// Invariant: between any two method calls, every root refers to a fully initialised object, and `registers`
/// are as an engine left them. The `unsafe` code relies on this, so no heap address is given to code outside
/// the module `machine`.
pub struct Machine<'p> {
    pub(in crate::machine) linker: Linker<'p>,
    pub(in crate::machine) heap: Heap,
    pub(in crate::machine) stack: Stack,
    pub(in crate::machine) handles: Handles,
    pub(in crate::machine) numbered: Numbered,
    pub(in crate::machine) fuser: Fuser,
    /// The header of a stand-in, which is a closure that fusion makes for a context that is a lambda. The
    /// program can call a stand-in as a function, while read-back takes the context from its first capture.
    pub(in crate::machine) stand_in: Address,
    pub(super) registers: Registers,
    pub(super) native: Tier,
    pub(super) native_steps: u64,
    pub(super) input: Unit,
    pub(super) walks: Walks,
    /// The charge for the temporary memory of the operation on large integers that is in progress.
    pub(super) scratch: Charge,
    collector: Collector,
    account: Account,
    pub(super) meter: Meter,
    profiler: Option<Box<Profiler>>,
}

/// Limits the time that primitives spend on reading integers that are made of ordinary constructors, one for
/// each bit. Such a read is called a walk.
///
/// A walk is wasted if it finds a thunk in place of the higher bits, or if the definition would have read only
/// a few of the bits. The definition calls the primitive again for each bit, so without a limit such walks
/// would take quadratic time. A primitive therefore stops walking until its calls have paid for what it has
/// wasted. Each primitive has its own debt, so that cheap ones cannot keep a product from being computed.
#[derive(Default)]
pub(super) struct Walks {
    /// By primitive: the wasted work, in constructors, that its later calls have yet to pay for.
    pub debts: [u64; Primitive::ALL.len()],
    /// The work of the walks for the present call.
    pub cost: u64,
    /// The globals that were walked last, such as a long literal, each with its value.
    pub constants: Vec<(Ref, num_bigint::BigInt)>,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, settings: Settings) -> Result<Self> {
        // A repeatable run ignores how much of the process's memory budget is left, because that depends on
        // what other threads have allocated.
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
        // A program with effects is never fused. Fusion could move an effect, and the language Lazy Bird
        // prints closures as they were written, which fusion would change.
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

    /// The account to which all memory of this run is charged, including any tables that the caller keeps.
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

    /// Returns a listing of the operations that the linker has made so far.
    pub fn linked_code(&self) -> String {
        code::dump(&self.linker)
    }

    /// Returns a text that gives the outcome for each closure that fusion has attempted.
    pub fn fusion_report(&self) -> String {
        self.fuser.report()
    }

    /// Returns the steps and memory that each definition has cost so far, or `None` if `Settings::profile`
    /// was not set.
    pub fn profile(&self) -> Option<BTreeMap<Payer, Costs>> {
        Some(
            self.profiler
                .as_ref()?
                .costs(&self.linker, self.stats().steps),
        )
    }

    /// Empties the heap and drops all handles. It is safe to call after an error has cut an evaluation short.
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

    /// Drops the numbers that `Identities` gave to values, so that the numbering stops keeping those values
    /// alive.
    pub fn forget_identities(&mut self) {
        if !self.numbered.is_empty() {
            self.numbered = Numbered::new(&self.account);
        }
    }

    /// Prepares the machine for another run of at most `max_steps` steps, in constant time. It forgets all
    /// values and restarts the counters, but keeps the linked code.
    pub fn reset(&mut self, max_steps: u64) {
        self.forget_values();
        self.collector.restart_tally();
        self.native_steps = 0;
        self.meter.restart(&mut self.registers.fuel);
        self.meter.set_limit(max_steps);
        self.fuser.restart(max_steps);
    }

    /// Whether a run after [`Self::reset`] would take exactly as many steps as it would on a new machine.
    pub fn is_as_good_as_new(&self) -> bool {
        self.collector.tally(&self.heap, 0).collections == 0
            && self.linker.bytes() < MAX_REUSED_BYTES
    }

    /// Forgets all values and removes the step limit. A search calls this once it has read a normal form, so
    /// that computing the size of that normal form cannot run out of steps.
    pub fn lift_step_limit(&mut self) {
        self.forget_values();
        self.meter.set_limit(u64::MAX);
    }

    /// Counts one step of work outside the engines, such as in read-back. It collects garbage if that is due,
    /// so the caller may then allocate up to the headroom without a check.
    #[inline(always)]
    pub fn step(&mut self, host: &mut impl Host) -> Result<()> {
        if !self.try_step() {
            self.refill(0, host)?;
            self.registers.fuel -= 1;
        }
        Ok(())
    }

    /// Counts one step and returns true, unless the fuel has run out or a collection is due. It never moves
    /// an object.
    #[inline(always)]
    pub(in crate::machine) fn try_step(&mut self) -> bool {
        let can_step = self.registers.fuel > 0 && !self.heap.is_full();
        if can_step {
            self.registers.fuel -= 1;
        }
        can_step
    }

    /// Takes one step of fuel for every `WORDS_PER_STEP` of the `words` words that the caller has worked on.
    /// The fuel may become negative, in which case the next step checks the limits.
    #[inline(always)]
    pub fn owe(&mut self, words: usize) {
        self.registers.fuel -= (words / WORDS_PER_STEP as usize) as i64;
    }

    /// Takes fuel for work on `words` words, as [`Self::owe`] does, but checks the limits at once if the fuel
    /// becomes negative.
    pub fn spend(&mut self, words: usize, host: &mut impl Host) -> Result<()> {
        self.owe(words);
        if self.registers.fuel < 0 {
            self.refill(0, host)?;
        }
        Ok(())
    }

    /// Renews whichever of the fuel, the stack, the nursery and the remembered set has run out, and
    /// translates hot code if that is due. A collection takes the cells from 1 to `live_cells` as roots.
    #[cold]
    pub(super) fn refill(&mut self, live_cells: u32, host: &mut dyn Host) -> Result<()> {
        if self.profiler.is_some() {
            self.profile_heap(live_cells);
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
    fn profile_heap(&mut self, live_cells: u32) {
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
            profiler.census_if_due(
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
        // SAFETY: by the invariant of `Machine`, every root refers to a fully initialised object. The engine
        // has reported the live cells in `live_cells`, and every updated old object is in the remembered set.
        // If the collection fails part-way, `forget_values` discards the heap before anything reads it.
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
