//! One look at the closures that are about to be called: those that the thunks near the registers use.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::account::Allowance;
use super::attempt::{Attempt, Outcome, Replacement};
use super::evaluate::arity_of;
use super::tried::Finding;
use crate::bytecode::{Field, Instruction, Operand};
use crate::machine::layout::{Address, Ref, header};

/// How many of one object's fields are looked at, and how many words of its code.
const MAX_FIELDS: usize = 12;
const MAX_WORDS: usize = 48;
/// The words of nursery that a try should have.
const MIN_ROOM: usize = 64;
/// A sample that keeps finding something to replace may take so many times its budget.
const SUCCESS_FACTOR: u64 = 8;
/// For each so much of the budget, one more closure may wait for a callee.
const FUEL_PER_WAITING: u64 = 48;

#[derive(Default)]
pub struct Search {
    /// The objects that it has come to, and those whose fields it has not yet looked at.
    seen: FxHashSet<Ref>,
    queue: VecDeque<Ref>,
    /// The thunks' headers whose code it has looked at.
    scanned: FxHashSet<Address>,
}

impl Search {
    pub fn clear(&mut self) {
        self.seen.clear();
        self.seen.shrink_to(1024);
        self.queue.clear();
        self.scanned.clear();
    }
}

pub struct Sample<'a, 'p> {
    pub attempt: Attempt<'a, 'p>,
    allowance: Allowance,
    /// The fuel that had been spent when the last tower was found.
    pub on_towers: u64,
    /// What has been spent since on tries that led to something.
    useful: u64,
    pub fused: u64,
}

impl<'a, 'p> Sample<'a, 'p> {
    pub fn new(attempt: Attempt<'a, 'p>, allowance: Allowance) -> Self {
        Self {
            attempt,
            allowance,
            on_towers: 0,
            useful: 0,
            fused: 0,
        }
    }

    pub fn run(&mut self, roots: &[Ref]) {
        for &root in roots.iter().filter(|root| **root != Ref::NONE) {
            let root = self.attempt.heap.past_indirections(root);
            self.fuse_with_callees(root);
            self.visit(root);
        }
        while self.has_fuel()
            && let Some(object) = self.attempt.fuser.search.queue.pop_front()
        {
            self.look_at(object);
        }
    }

    fn has_fuel(&self) -> bool {
        let (owed, budget) = (
            self.attempt.cost - self.on_towers,
            self.allowance.for_failures,
        );
        owed - self.useful < budget
            && owed < SUCCESS_FACTOR * budget
            && self.attempt.heap.has_room_for(MIN_ROOM)
    }

    fn visit(&mut self, object: Ref) {
        let search = &mut self.attempt.fuser.search;
        if !self.attempt.heap.is_global(object) && search.seen.insert(object) {
            search.queue.push_back(object);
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
        if is_thunk && self.attempt.fuser.search.scanned.insert(header) {
            for global in self.globals_in(header) {
                self.fuse_with_callees(global);
            }
        }
        for nth in 0..MAX_FIELDS.min(fields as usize) {
            self.attempt.cost += 2;
            let heap = &self.attempt.heap;
            let field = heap.past_indirections(heap.field(object, nth));
            if is_thunk {
                self.fuse_with_callees(field);
                let Attempt { fuser, heap, .. } = &mut self.attempt;
                fuser.tried.current_field(heap, object, nth);
            }
            self.visit(field);
        }
    }

    fn globals_in(&mut self, header: Address) -> Vec<Ref> {
        let linker = &*self.attempt.linker;
        let (blocks, mut globals) = linker.makeup(header);
        let instructions = blocks.iter().flat_map(|id| linker.blocks.instructions(*id));
        for (field, word) in instructions.flat_map(Instruction::fields).take(MAX_WORDS) {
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
            fuser,
            linker,
            heap,
            ..
        } = &self.attempt;
        if arity_of(linker, heap, object).is_none() || fuser.tried.finding(heap, object).is_some() {
            return;
        }
        // Each with what trying it has cost so far.
        let mut waiting = vec![(object, 0)];
        while self.has_fuel()
            && waiting.len() as u64 * FUEL_PER_WAITING < self.allowance.for_failures
            && let Some((closure, earlier_cost)) = waiting.pop()
        {
            let before = self.attempt.cost;
            self.note(closure, Finding::Plain);
            let outcome = self.attempt.try_closure(closure);
            let cost = earlier_cost + self.attempt.cost - before;
            match outcome {
                Outcome::Calls(callee) => waiting.extend([(closure, cost), (callee, 0)]),
                Outcome::Kept(finding) => self.note(closure, finding),
                Outcome::Replaced(new) => self.adopt(closure, &new, cost),
                Outcome::CallsHopeless => {
                    waiting.push((closure, cost));
                    break;
                }
            }
        }
        // These have had no fair try, so a later sample may do better.
        for (closure, _) in waiting {
            self.note(closure, Finding::Hopeless);
            self.attempt.fuser.tried.put_off(closure);
        }
    }

    fn note(&mut self, closure: Ref, finding: Finding) {
        self.attempt.cost += 2;
        self.attempt
            .fuser
            .tried
            .note(self.attempt.heap, closure, finding);
    }

    fn adopt(&mut self, closure: Ref, new: &Replacement, own_cost: u64) {
        let Attempt {
            fuser,
            linker,
            heap,
            cost,
        } = &mut self.attempt;
        fuser.tried.replace(heap, closure, new);
        self.fused += 1;
        if linker
            .blocks
            .at(heap.header(closure))
            .is_some_and(|id| linker.blocks.get(id).is_global())
            && new.is_for_machine
        {
            fuser.to_redirect.push(closure);
        }
        self.useful = (self.useful + own_cost).min(*cost - self.on_towers);
        if new.weight > self.allowance.tower_weight && *cost <= self.allowance.for_towers {
            (self.on_towers, self.useful) = (*cost, 0);
        }
    }
}
