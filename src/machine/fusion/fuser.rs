//! The interface between fusion and the rest of the machine. The machine asks the [`Fuser`] when the next
//! sample is due, and calls it to take that sample.

use super::attempt::{Attempt, Knowledge};
use super::context::Wish;
use super::report::FusionReport;
use super::sample::{Frontier, Sample, SampleProgress};
use super::schedule::Schedule;
use super::tuning::{BYTES_PER_EFFORT, FusionPolicy, NEWEST_FRAMES, SAMPLE_COST, SAMPLE_WIDTH};
use crate::machine::code::Linker;
use crate::machine::memory::layout::{Address, Cell, Ref, Registers};
use crate::machine::memory::{Account, Charge, Handles, Heap, Stack};
use crate::switches::Switch;
use crate::term::Contexts;

/// The machine's registers, stack and handles, from which a sample starts its search for closures to fuse.
pub struct Nearby<'a> {
    pub registers: &'a Registers,
    pub live_cells: u32,
    pub stack: &'a Stack,
    pub handles: &'a Handles,
}

impl Nearby<'_> {
    fn roots(&self, heap: &Heap) -> Vec<Ref> {
        let mut roots = vec![self.registers.node];
        roots.extend(Cell(1).row(self.live_cells).map(|cell| heap.cell(cell)));
        roots.extend(
            self.stack
                .newest(self.registers, NEWEST_FRAMES)
                .take(SAMPLE_WIDTH),
        );
        roots.extend(self.handles.newest().take(SAMPLE_WIDTH));
        roots
    }
}

pub struct Fuser {
    /// `None` if fusion is turned off.
    schedule: Option<Schedule>,
    known: Knowledge,
    frontier: Frontier,
    /// Until the run's step count passes this value, read-back also wants marks for contexts that are
    /// lambdas.
    lambdas_until: u64,
    /// The globals that have a replacement worth calling, but that the linker has not redirected yet.
    to_redirect: Vec<Ref>,
    /// The run's step count when globals were last redirected.
    redirected_at: u64,
    fused: u64,
    report: Option<FusionReport>,
    charge: Charge,
}

impl Fuser {
    pub fn new(
        policy: Option<FusionPolicy>,
        max_steps: u64,
        explains: bool,
        account: &Account,
    ) -> Self {
        Self {
            schedule: policy.map(|policy| Schedule::new(policy, max_steps)),
            known: Knowledge::default(),
            frontier: Frontier::default(),
            lambdas_until: 0,
            to_redirect: Vec::new(),
            redirected_at: 0,
            fused: 0,
            report: explains.then(FusionReport::default),
            charge: account.empty_charge(),
        }
    }

    /// Resets the schedule and the counters for a new run on the same machine, whose steps count from 0
    /// again.
    pub fn restart(&mut self, max_steps: u64) {
        if let Some(schedule) = &mut self.schedule {
            *schedule = Schedule::new(schedule.policy, max_steps);
        }
        (self.redirected_at, self.fused, self.known.outlines) = (0, 0, 0);
        self.known.origins.clear();
    }

    pub fn forget_values(&mut self) {
        (self.known.contexts, self.lambdas_until) = (None, 0);
        self.known.tried.forget_globals();
        self.to_redirect.clear();
    }

    pub fn is_on(&self) -> bool {
        self.schedule.is_some()
    }

    /// Returns how many closures fusion has replaced in this run.
    pub fn fused(&self) -> u64 {
        self.fused
    }

    pub fn report(&self) -> String {
        let (Some(schedule), Some(report)) = (&self.schedule, &self.report) else {
            return "fusion is off, as it always is for a program with effects\n".to_owned();
        };
        format!(
            "fusion: {} samples, {} closures fused\n{report}",
            schedule.samples, self.fused
        )
    }

    pub fn roots(&mut self) -> &mut [Ref] {
        self.known.tried.roots()
    }

    /// Returns the closure that the machine must enter in place of the redirected global with this `header`.
    pub fn replacement(&self, header: Address) -> Ref {
        self.known.tried.redirection(header)
    }

    /// Lets fusion make the kind of context that read-back asks for in `wish`. From then until
    /// [`forget_values`](Self::forget_values), read-back must expect neutral terms whose head is a context
    /// object and not a variable.
    #[inline]
    pub fn grant(&mut self, wish: Wish) {
        match wish {
            _ if self
                .schedule
                .as_ref()
                .is_some_and(|it| !it.policy.has(Switch::Contexts)) => {}
            Wish::Calls => drop(self.known.contexts.get_or_insert_default()),
            Wish::LambdasUntil(steps) => self.lambdas_until = self.lambdas_until.max(steps),
        }
    }

    pub fn contexts(&self) -> &Contexts {
        let contexts = self.known.contexts.as_ref();
        contexts.expect("the reader has asked for contexts")
    }

    /// Returns the table of contexts, and stops fusion from making more. The table's memory stays charged to
    /// the fuser until the next sample.
    pub fn take_contexts(&mut self) -> Contexts {
        self.known.contexts.take().unwrap_or_default()
    }

    #[inline]
    pub fn note_measured_value(&mut self) {
        if let Some(schedule) = &mut self.schedule {
            schedule.note_measured_value();
        }
    }

    pub fn steps_until_sample(&self, steps: u64) -> u64 {
        self.schedule
            .as_ref()
            .map_or(u64::MAX, |schedule| schedule.steps_left(steps))
    }

    /// Takes a sample: tries to fuse the closures that can be reached from `nearby`. Replacements are
    /// allocated on the heap, so a collection may be due afterwards.
    #[cold]
    pub fn sample(&mut self, nearby: &Nearby, steps: u64, linker: &mut Linker, heap: &mut Heap) {
        let Some(schedule) = &mut self.schedule else {
            return;
        };
        let affordable = self.charge.account().available() / 2 / BYTES_PER_EFFORT;
        let (allowance, policy) = (
            schedule.begin_sample(steps, affordable as u64),
            schedule.policy,
        );
        let roots = nearby.roots(heap);
        let mut sample = Sample {
            attempt: Attempt {
                known: &mut self.known,
                policy: &policy,
                marks_lambdas: policy.has(Switch::LambdaContexts)
                    && (steps <= self.lambdas_until || policy.is_eager()),
                linker,
                heap,
                cost: SAMPLE_COST,
                may_be_storey: false,
                last_run: 0,
                last_size: 0,
            },
            allowance,
            frontier: &mut self.frontier,
            report: self.report.as_mut(),
            to_redirect: &mut self.to_redirect,
            charge: &mut self.charge,
            progress: SampleProgress::default(),
        };
        sample.run(&roots);
        let SampleProgress { fused, towers, .. } = sample.progress;
        schedule.end_sample(steps, sample.attempt.cost, towers);
        self.fused += fused;
        self.known.end_sample();
        self.frontier.clear();
        self.charge
            .lower_to(self.known.bytes() + self.report.as_ref().map_or(0, FusionReport::bytes));
        // Redirecting makes the linker link everything again, which can take as long as the run has taken so
        // far. So a normal run redirects only for a tower, or when its step count has doubled since the last
        // time.
        let is_time = towers.cost > 0 || policy.is_eager() || steps >= 2 * self.redirected_at;
        if is_time && policy.has(Switch::Redirection) && !self.to_redirect.is_empty() {
            self.redirected_at = steps;
            linker.redirect(self.to_redirect.drain(..).map(|global| heap.header(global)));
        }
    }
}
