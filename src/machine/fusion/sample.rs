//! One round of fusion: a search for the closures that the machine is about to call, with an attempt on each.
//!
//! The search goes breadth first through the heap, from the registers and the top of the stack. It tries the
//! functions that it starts from, and those that a thunk captures or names as globals. Callees are fused
//! before their callers, so a tower is fused from the bottom up:
//!
//! ```text
//! found     c = \x.b (b x),  where b = \x.a (a x)
//! attempts  c (stops at b),  b (stops at a),  a,  b,  c
//! ```
//!
//! The sample ends when it runs out of objects, effort or memory.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::attempt::{Attempt, AttemptOutcome};
use super::evaluate::arity_of;
use super::report::{FusionReport, FusionVerdict};
use super::schedule::{SampleBudget, Towers};
use super::tried::{Finding, Replacement};
use super::tuning::{
    BYTES_PER_EFFORT, CHARGED_EFFORT, EFFORT_PER_WAITING, KEPT_ENTRIES, LOOK_COST, MAX_CLOSURES,
    MAX_CODE_WORDS, MIN_ROOM_WORDS, SAMPLE_WIDTH, SUCCESS_FACTOR,
};
use crate::bytecode::{Field, Instruction, Operand};
use crate::machine::memory::Charge;
use crate::machine::memory::layout::{Address, Ref, header};
use crate::switches::Switch;

/// The state of a sample's breadth-first search through the heap.
#[derive(Default)]
pub struct Frontier {
    /// Every object that the search has reached.
    seen: FxHashSet<Ref>,
    /// The objects that the search has reached, but whose fields it has not looked at yet.
    queue: VecDeque<Ref>,
    /// The headers of the thunks whose code has already been searched for globals.
    scanned: FxHashSet<Address>,
}

impl Frontier {
    pub fn clear(&mut self) {
        self.seen.clear();
        self.seen.shrink_to(KEPT_ENTRIES);
        self.queue.clear();
        self.queue.shrink_to(KEPT_ENTRIES);
        self.scanned.clear();
    }

    fn bytes(&self) -> usize {
        6 * (self.seen.capacity() + self.scanned.capacity()) + 4 * self.queue.capacity()
    }
}

pub struct Sample<'a, 'p> {
    pub attempt: Attempt<'a, 'p>,
    pub allowance: SampleBudget,
    pub frontier: &'a mut Frontier,
    pub report: Option<&'a mut FusionReport>,
    /// The globals whose replacements are worth calling. The fuser has the linker redirect them later.
    pub to_redirect: &'a mut Vec<Ref>,
    pub charge: &'a mut Charge,
    pub progress: SampleProgress,
}

#[derive(Default)]
pub struct SampleProgress {
    pub fused: u64,
    pub towers: Towers,
    /// The effort, since the sample last found a tower, of the attempts that replaced a closure or found a
    /// callee to try. It does not count against the limit for failed attempts.
    useful: u64,
    /// The memory charge is enough until the sample's total effort reaches this value, and must then be
    /// renewed.
    charged_until: u64,
}

impl Sample<'_, '_> {
    pub fn run(&mut self, roots: &[Ref]) {
        self.allot_effort();
        for &root in roots.iter().filter(|root| **root != Ref::NONE) {
            let root = self.attempt.heap.past_indirections(root);
            self.fuse_with_callees(root);
            self.visit(root);
        }
        while self.can_go_on()
            && let Some(object) = self.frontier.queue.pop_front()
        {
            self.look_at(object);
        }
    }

    fn allot_effort(&mut self) {
        let tried = &mut self.attempt.known.tried;
        (tried.effort, tried.extra_effort) =
            (self.allowance.for_one_attempt, self.allowance.for_calls());
        self.progress.charged_until = 0;
    }

    /// Renews the sample's memory charge if that is due, and returns `false` if the account cannot afford it.
    /// The charge covers fusion's tables, which may be about to double, and all that can be allocated before
    /// the next renewal.
    fn has_memory(&mut self) -> bool {
        if self.attempt.cost < self.progress.charged_until {
            return true;
        }
        let tables = self.attempt.known.bytes() + self.frontier.bytes();
        let effort = self.allowance.for_one_attempt + CHARGED_EFFORT;
        let has_memory = self
            .charge
            .set(3 * tables + BYTES_PER_EFFORT * effort as usize)
            .is_ok();
        if has_memory {
            self.progress.charged_until = self.attempt.cost + CHARGED_EFFORT;
        }
        has_memory
    }

    fn can_go_on(&mut self) -> bool {
        let (owed, budget) = (
            self.attempt.cost - self.progress.towers.cost,
            self.allowance.for_failures,
        );
        owed - self.progress.useful < budget
            && owed < SUCCESS_FACTOR * budget
            && self.attempt.heap.has_room_for(MIN_ROOM_WORDS)
            && self.has_memory()
    }

    fn visit(&mut self, object: Ref) {
        let frontier = &mut *self.frontier;
        if !self.attempt.heap.is_global(object) && frontier.seen.insert(object) {
            frontier.queue.push_back(object);
        }
    }

    /// Adds the fields of `object` to the search. If `object` is a thunk, the functions that it uses are
    /// likely to be called soon, so they are tried at once. The captures of a function are tried only when an
    /// attempt calls them.
    fn look_at(&mut self, object: Ref) {
        let header = self.attempt.heap.header(object);
        let code = &self.attempt.linker.code;
        let (is_thunk, fields) = (code.is_thunk(header), code.descriptor(header).references);
        if [header::BACK_EDGE, header::CONTEXT].contains(&header) {
            return;
        }
        if is_thunk
            && self.attempt.policy.has(Switch::ThunkCode)
            && self.frontier.scanned.insert(header)
        {
            for global in self.globals_in(header) {
                self.fuse_with_callees(global);
            }
        }
        for nth in 0..SAMPLE_WIDTH.min(fields as usize) {
            self.attempt.cost += LOOK_COST;
            let heap = &self.attempt.heap;
            let field = heap.past_indirections(heap.field(object, nth));
            if is_thunk {
                self.fuse_with_callees(field);
                let Attempt { known, heap, .. } = &mut self.attempt;
                known.tried.current_field(heap, object, nth);
            }
            self.visit(field);
        }
    }

    fn globals_in(&mut self, header: Address) -> Vec<Ref> {
        let linker = &*self.attempt.linker;
        let (blocks, mut globals) = linker.blocks_behind(header);
        let instructions = blocks.iter().flat_map(|id| linker.blocks.instructions(*id));
        for (field, word) in instructions
            .flat_map(Instruction::fields)
            .take(MAX_CODE_WORDS)
        {
            self.attempt.cost += 1;
            if let (Field::Operand, Operand::Global(id)) = (field, Operand::from_word(word)) {
                globals.push(id);
            }
        }
        globals
            .iter()
            .map(|id| linker.globals.object(*id))
            .collect()
    }

    /// Tries to fuse `object`, if it is a function that has not been tried yet. Whenever an attempt stops at
    /// an untried callee, that callee is tried first, and the attempt is then repeated.
    fn fuse_with_callees(&mut self, object: Ref) {
        let Attempt {
            known,
            linker,
            heap,
            ..
        } = &self.attempt;
        if arity_of(linker, heap, object).is_none() || known.tried.finding(heap, object).is_some() {
            return;
        }
        // A stack of closures to try. Each entry has the closure, the effort that attempts on it have cost so
        // far, and whether its caller needs it to become a context.
        let mut waiting = vec![(object, 0, false)];
        // `owed` is the effort spent on the closures in `waiting`. `idle` is the effort spent on replacements
        // since the last one that stood for much more work than any of its callees. The loop gives up when
        // the two reach the effort for one attempt, so it does not follow a long row of closures that each
        // call the next once.
        let (mut verdict, mut owed, mut idle) = (FusionVerdict::SampleEnded, 0, 0);
        while self.can_go_on()
            && owed + idle < self.allowance.for_one_attempt
            && let Some((closure, earlier_cost, needs_context)) = waiting.pop()
        {
            let before = self.attempt.cost;
            let Attempt { known, heap, .. } = &self.attempt;
            if earlier_cost == 0 && !needs_context && known.tried.finding(heap, closure).is_some() {
                continue;
            }
            owed -= earlier_cost;
            self.note(closure, Finding::Plain, 0);
            let outcome = self.attempt.try_closure(closure, needs_context);
            if self.attempt.may_be_storey && self.attempt.policy.has(Switch::Widening) {
                self.allowance.widen(self.attempt.last_run);
                self.allot_effort();
            }
            let last_cost = self.attempt.cost - before;
            let cost = earlier_cost + last_cost;
            match outcome {
                AttemptOutcome::Calls(callee) | AttemptOutcome::NeedsContext(callee) => {
                    let for_context = matches!(outcome, AttemptOutcome::NeedsContext(_));
                    let cost = cost.max(EFFORT_PER_WAITING);
                    waiting.extend([(closure, cost, needs_context), (callee, 0, for_context)]);
                    if earlier_cost > 0
                        && !for_context
                        && self.attempt.policy.has(Switch::OtherCallees)
                    {
                        waiting.extend(
                            self.other_callees(closure, callee)
                                .map(|other| (other, 0, false)),
                        );
                    }
                    (owed, self.progress.useful) = (owed + cost, self.progress.useful + last_cost);
                }
                AttemptOutcome::Kept(finding, verdict) => {
                    let has_failed =
                        needs_context && matches!(finding, Finding::SmallContext { .. });
                    self.note(
                        closure,
                        if has_failed { Finding::Plain } else { finding },
                        if finding == Finding::Hopeless {
                            0
                        } else {
                            self.attempt.last_run
                        },
                    );
                    self.explain(closure, verdict);
                }
                AttemptOutcome::Replaced(new) => {
                    idle = if new.multiplies { 0 } else { idle + last_cost };
                    self.adopt(closure, &new, last_cost);
                }
                AttemptOutcome::CallsHopeless => {
                    waiting.push((closure, cost, needs_context));
                    verdict = FusionVerdict::CalleeNotFused;
                    break;
                }
            }
        }
        // The closures that are still waiting never got a complete attempt. They count as hopeless for the
        // rest of this sample, but a later sample may try them again.
        for (closure, ..) in waiting.into_iter().filter(|(_, cost, _)| *cost > 0) {
            self.note(closure, Finding::Hopeless, 0);
            self.attempt.known.tried.put_off(closure);
            self.explain(closure, verdict);
        }
    }

    /// Returns the untried functions that `closure` captures, provided that `callee` is one of its captures.
    /// The attempt on `closure` has by then stopped at two callees. It would probably stop at each of the
    /// others too, and start from the beginning each time, so it is cheaper to try them all first.
    fn other_callees(&self, closure: Ref, callee: Ref) -> impl Iterator<Item = Ref> {
        let Attempt {
            known,
            linker,
            heap,
            ..
        } = &self.attempt;
        let count = linker.code.descriptor(heap.header(closure)).references as usize;
        let fields = (0..count).map(move |nth| heap.past_indirections(heap.field(closure, nth)));
        let is_captured = fields.clone().any(|field| field == callee);
        fields.filter(move |field| {
            is_captured
                && arity_of(linker, heap, *field).is_some()
                && known.tried.finding(heap, *field).is_none()
        })
    }

    fn explain(&mut self, closure: Ref, verdict: FusionVerdict) {
        let Attempt { linker, heap, .. } = &self.attempt;
        if let Some(report) = &mut self.report
            && let Some((function, _)) = heap.function_under(closure, MAX_CLOSURES)
            && let Some(block) = linker.blocks.at(heap.header(function))
        {
            report.note(block, verdict);
        }
    }

    fn note(&mut self, closure: Ref, finding: Finding, call_cost: u64) {
        self.attempt.cost += LOOK_COST;
        self.attempt
            .known
            .tried
            .note(self.attempt.heap, closure, finding, call_cost);
    }

    /// Records `new` as the replacement of `closure`, and notes whether it counts as a tower. `own_cost` is
    /// the effort of the attempt that made it.
    fn adopt(&mut self, closure: Ref, new: &Replacement, own_cost: u64) {
        self.explain(closure, FusionVerdict::Fused);
        let Attempt {
            known,
            linker,
            heap,
            cost,
            last_run,
            ..
        } = &mut self.attempt;
        known.tried.replace(heap, closure, new, *last_run);
        self.progress.fused += 1;
        if linker
            .blocks
            .at(heap.header(closure))
            .is_some_and(|id| linker.blocks.get(id).is_global())
            && heap.is_global(closure)
            && new.is_for_machine
        {
            self.to_redirect.push(closure);
        }
        self.progress.useful =
            (self.progress.useful + own_cost).min(*cost - self.progress.towers.cost);
        if new.multiplies
            && new.weight > self.allowance.tower_weight
            && *cost <= self.allowance.for_towers
        {
            self.progress.useful = 0;
            self.progress.towers = Towers {
                cost: *cost,
                weight: self.progress.towers.weight.max(new.weight),
                are_recursive: new.is_shallow,
            };
        }
    }
}
