//! One look at the closures that are about to be called: those that the thunks near the registers use.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::attempt::{Attempt, Outcome};
use super::evaluate::arity_of;
use super::report::{Report, Verdict};
use super::schedule::Allowance;
use super::tried::{Finding, Replacement};
use super::tuning::{
    BYTES_PER_EFFORT, CHARGED_EFFORT, EFFORT_PER_WAITING, KEPT_ENTRIES, LOOK_COST, MAX_CODE_WORDS,
    MAX_FIELDS, MAX_NODES, MIN_ROOM_WORDS, SUCCESS_FACTOR,
};
use crate::bytecode::{Field, Instruction, Operand};
use crate::machine::memory::Charge;
use crate::machine::memory::layout::{Address, Ref, header};

#[derive(Default)]
pub struct Frontier {
    /// The objects that it has come to, and those whose fields it has not yet looked at.
    seen: FxHashSet<Ref>,
    queue: VecDeque<Ref>,
    /// The thunks' headers whose code it has looked at.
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
    pub allowance: Allowance,
    pub frontier: &'a mut Frontier,
    pub report: Option<&'a mut Report>,
    /// Globals that have a replacement worth calling.
    pub to_redirect: &'a mut Vec<Ref>,
    pub charge: &'a mut Charge,
    pub progress: Progress,
}

#[derive(Default)]
pub struct Progress {
    pub fused: u64,
    /// The effort that had been spent when the last tower was found.
    pub on_towers: u64,
    /// What has been spent since on tries that led to something.
    useful: u64,
    /// The effort up to which the memory has been charged.
    charged_until: u64,
}

impl Sample<'_, '_> {
    pub fn run(&mut self, roots: &[Ref]) {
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

    /// Charges for the tables, which may be about to double, and for the effort up to the next look.
    fn has_memory(&mut self) -> bool {
        if self.attempt.cost < self.progress.charged_until {
            return true;
        }
        let tables = self.attempt.known.bytes() + self.frontier.bytes();
        let effort = self.allowance.for_one_try + CHARGED_EFFORT;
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
            self.attempt.cost - self.progress.on_towers,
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

    /// What a thunk captures is about to be used. What a function does is tried only if it is called.
    fn look_at(&mut self, object: Ref) {
        let header = self.attempt.heap.header(object);
        let code = &self.attempt.linker.code;
        let (is_thunk, fields) = (code.is_thunk(header), code.descriptor(header).references);
        if [header::BACK_EDGE, header::CONTEXT].contains(&header) {
            return;
        }
        if is_thunk && self.frontier.scanned.insert(header) {
            for global in self.globals_in(header) {
                self.fuse_with_callees(global);
            }
        }
        for nth in 0..MAX_FIELDS.min(fields as usize) {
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
        // Each with what trying it has cost so far.
        let mut waiting = vec![(object, 0)];
        let mut verdict = Verdict::SampleEnded;
        while self.can_go_on()
            && waiting.len() as u64 * EFFORT_PER_WAITING < self.allowance.for_failures
            && let Some((closure, earlier_cost)) = waiting.pop()
        {
            let before = self.attempt.cost;
            self.note(closure, Finding::Plain);
            let outcome = self.attempt.try_closure(closure);
            let cost = earlier_cost + self.attempt.cost - before;
            match outcome {
                Outcome::Calls(callee) => waiting.extend([(closure, cost), (callee, 0)]),
                Outcome::Kept(finding, verdict) => {
                    self.note(closure, finding);
                    self.explain(closure, verdict);
                }
                Outcome::Replaced(new) => self.adopt(closure, &new, cost),
                Outcome::CallsHopeless => {
                    waiting.push((closure, cost));
                    verdict = Verdict::CalleeNotFused;
                    break;
                }
            }
        }
        // These have had no fair try, so a later sample may do better.
        for (closure, _) in waiting {
            self.note(closure, Finding::Hopeless);
            self.attempt.known.tried.put_off(closure);
            self.explain(closure, verdict);
        }
    }

    fn explain(&mut self, closure: Ref, verdict: Verdict) {
        let Attempt { linker, heap, .. } = &self.attempt;
        if let Some(report) = &mut self.report
            && let Some((function, _)) = heap.function_under(closure, MAX_NODES as u32)
            && let Some(block) = linker.blocks.at(heap.header(function))
        {
            report.note(block, verdict);
        }
    }

    fn note(&mut self, closure: Ref, finding: Finding) {
        self.attempt.cost += LOOK_COST;
        self.attempt
            .known
            .tried
            .note(self.attempt.heap, closure, finding);
    }

    fn adopt(&mut self, closure: Ref, new: &Replacement, own_cost: u64) {
        self.explain(closure, Verdict::Fused);
        let Attempt {
            known,
            linker,
            heap,
            cost,
            ..
        } = &mut self.attempt;
        known.tried.replace(heap, closure, new);
        self.progress.fused += 1;
        if linker
            .blocks
            .at(heap.header(closure))
            .is_some_and(|id| linker.blocks.get(id).is_global())
            && new.is_for_machine
        {
            self.to_redirect.push(closure);
        }
        self.progress.useful =
            (self.progress.useful + own_cost).min(*cost - self.progress.on_towers);
        if new.weight > self.allowance.tower_weight && *cost <= self.allowance.for_towers {
            (self.progress.on_towers, self.progress.useful) = (*cost, 0);
        }
    }
}
