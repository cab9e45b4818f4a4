//! Fusion: replacing a closure that calls others many times by its simplified form.
//!
//! Call-by-need shares no work under a lambda, so a function that is composed with itself 64 times
//! over takes 2⁶⁴ steps. Now and then, as its [`account`] allows, the machine takes a [`sample`]: it looks at the closures near its
//! registers, and makes an [`attempt`] at each, callees first.
//!
//! - [`evaluate`] runs the closure aside, with help from [`closed`], and [`simplify`] leaves its
//!   simplified form as a [`graph`].
//! - If that is much shorter than the work was, [`outline`] and [`emit`] turn it into new blocks.
//! - If it is a long piece of normal form with holes, it becomes a [`template`], for read-back to
//!   copy or measure.
//! - [`tried`] puts the replacement in the original's place.

mod account;
mod attempt;
mod closed;
mod emit;
mod evaluate;
mod graph;
mod outline;
mod sample;
mod simplify;
mod template;
mod tried;

use rustc_hash::FxHashMap;

use super::Machine;
use super::copier::Copier;
use super::layout::{Cell, Ref};
use crate::bytecode::BlockId;
use crate::term::Contexts;
use account::Account;
pub use account::Mode;
use attempt::Attempt;
use evaluate::{Origin, Stacks};
use graph::ValueGraph;
use sample::{Sample, Search};
use tried::Tried;

/// How many of the newest references on each stack are looked at.
const ROOTS: usize = 12;
/// The fuel that even an idle sample costs.
const SAMPLE_COST: u64 = 64;

#[derive(Default)]
pub struct Fuser {
    pub account: Account,
    origins: FxHashMap<BlockId, Origin>,
    /// Only while read-back can make use of them.
    pub contexts: Option<Contexts>,
    /// Whether a lambda may become a context too. That slows down a program that goes on to apply it.
    marks_lambdas: bool,
    tried: Tried,
    graph: ValueGraph,
    stacks: Stacks,
    search: Search,
    /// Globals that have a replacement worth calling, and the step count when others were redirected.
    to_redirect: Vec<Ref>,
    redirected_at: u64,
    /// How many closures have been made to hold work for later. They can hold more such, without end.
    outlines: usize,
}

impl Fuser {
    pub fn new(mode: Mode, max_steps: u64) -> Self {
        Self {
            account: Account::new(mode, max_steps),
            ..Self::default()
        }
    }

    /// For a run whose steps count from 0 again.
    pub fn restart(&mut self, max_steps: u64) {
        self.account = Account::new(self.account.mode, max_steps);
        (self.redirected_at, self.outlines) = (0, 0);
        self.origins.clear();
    }

    fn is_forced(&self) -> bool {
        self.account.mode == Mode::Forced
    }

    pub fn forget_values(&mut self) {
        self.contexts = None;
        self.tried.forget_globals();
        self.to_redirect.clear();
    }

    pub fn relocate(&mut self, copier: &mut Copier) {
        self.tried.relocate(copier);
    }

    pub fn bytes(&self) -> usize {
        let contexts = self.contexts.as_ref().map_or(0, Contexts::bytes);
        contexts + self.tried.bytes() + 32 * self.origins.len()
    }
}

impl Machine<'_> {
    /// From now until the values are forgotten, a neutral value may have a context as its head.
    pub fn allow_contexts(&mut self) {
        self.fuser.contexts.get_or_insert_default();
    }

    pub fn contexts(&self) -> &Contexts {
        let contexts = self.fuser.contexts.as_ref();
        contexts.expect("contexts have been allowed")
    }

    pub fn fuses(&self) -> bool {
        self.fuser.account.mode != Mode::Off
    }

    /// Tells fusion that time has passed which the steps do not show.
    #[inline]
    pub fn note_measured_value(&mut self) {
        self.fuser.account.note_measured_value();
    }

    /// Ends that, once no value with a context will be looked at again.
    pub fn take_contexts(&mut self) -> Contexts {
        self.fuser.contexts.take().unwrap_or_default()
    }

    /// Takes a sample. The fuel must be used up, and the heap may be past its limit afterwards.
    #[cold]
    pub(super) fn fuse(&mut self, live_registers: u32) {
        let mut roots = vec![self.registers.node];
        let live = Cell(1).row(live_registers);
        roots.extend(live.map(|register| self.heap.cell(register)));
        roots.extend(self.stack.newest(&self.registers).take(ROOTS));
        roots.extend(self.held.newest().take(ROOTS));
        let (fuser, steps) = (&mut self.fuser, self.stats.steps);
        let allowance = fuser.account.begin_sample(steps);
        (fuser.tried.fuel, fuser.tried.trusts_hints) =
            (allowance.for_one_try, !allowance.is_thorough);
        // A search has few steps to lose, and wants every size that it can get.
        fuser.marks_lambdas = self.settings.repeatable || fuser.account.is_mostly_printing(steps);
        let attempt = Attempt {
            fuser,
            linker: &mut self.linker,
            heap: &mut self.heap,
            cost: SAMPLE_COST,
        };
        let mut sample = Sample::new(attempt, allowance);
        sample.run(&roots);
        let (cost, on_towers) = (sample.attempt.cost, sample.on_towers);
        self.stats.fused_closures += sample.fused;
        self.fuser.account.end_sample(steps, cost, on_towers);
        self.fuser.tried.end_sample();
        self.fuser.search.clear();
        // Linking everything again takes no longer than the run has, so it may be done now and then.
        let is_time =
            on_towers > 0 || self.fuser.is_forced() || steps >= 2 * self.fuser.redirected_at;
        if is_time && !self.fuser.to_redirect.is_empty() {
            self.fuser.redirected_at = steps;
            let headers = self
                .fuser
                .to_redirect
                .drain(..)
                .map(|global| self.heap.header(global));
            self.linker.redirect(headers);
        }
    }

    /// What to enter instead of the node, which is a global that has been redirected.
    pub(super) fn redirection(&self) -> Ref {
        self.fuser.tried.current(&self.heap, self.registers.node)
    }
}
