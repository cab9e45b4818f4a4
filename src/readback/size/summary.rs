//! Summarises what a context adds to the size of a normal form, without writing the context out.
//!
//! A *summary* gives the context's tokens, the sum of its de Bruijn indices, and how often and how deep each
//! hole occurs. For `\x.○ x x` that is 5 tokens, a sum of 0, and one occurrence of the hole at depth 1. A
//! context's summary is computed from the summaries of the contexts that it calls.

use std::slice::Iter;

use super::amount::{Amount, OccurrenceDepths};
use crate::term::{ContextId, Contexts, Part};

/// Something that a subterm of a context uses but does not define: a hole, or a variable whose lambda is
/// outside the subterm.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outer {
    Hole(u32),
    /// The variable of one of the context's own lambdas, given by the depth of that lambda in the context.
    Variable(u32),
}

/// The counts for a context, or a subterm of one, as if it were written out. Holes do not count as tokens.
#[derive(Default)]
pub struct ContextSummary<N> {
    pub tokens: N,
    /// The sum of the de Bruijn indices of the variables whose lambdas are inside the summarised term.
    pub indices: N,
    /// The occurrences of each hole, and of each variable whose lambda is outside the summarised term.
    outer: Vec<(Outer, OccurrenceDepths<N>)>,
}

impl<N: Amount> ContextSummary<N> {
    pub fn hole(&self, nth: usize) -> &OccurrenceDepths<N> {
        let is_it = |(outer, _): &&(Outer, _)| *outer == Outer::Hole(nth as u32);
        &self.outer.iter().find(is_it).expect("every hole occurs").1
    }

    fn note(&mut self, outer: Outer, occurrences: OccurrenceDepths<N>) {
        match self.outer.iter_mut().find(|known| known.0 == outer) {
            Some(known) => known.1.add(&occurrences),
            None => self.outer.push((outer, occurrences)),
        }
    }

    /// Adds the counts of the subterm `piece` to `self`. `place` says how often, and at what depths, that
    /// subterm occurs in `self`.
    fn include(&mut self, piece: Self, place: &OccurrenceDepths<N>, work: &mut usize) {
        self.tokens.add(&piece.tokens.times(&place.count, work));
        self.indices.add(&piece.indices.times(&place.count, work));
        for (outer, occurrences) in piece.outer {
            self.note(outer, occurrences.within(place, work));
        }
    }

    /// Puts a lambda around the summarised term, which binds `Outer::Variable(depth)`. The caller counts the
    /// lambda's token.
    fn bind(&mut self, depth: u32) {
        for (outer, occurrences) in &mut self.outer {
            if *outer == Outer::Variable(depth) {
                self.indices.add(&occurrences.depths);
            }
            occurrences.go_under_lambda();
        }
        self.outer.retain(|known| known.0 != Outer::Variable(depth));
    }

    fn bytes(&self) -> usize {
        let outer = self
            .outer
            .iter()
            .map(|known| size_of_val(known) + known.1.bytes());
        self.tokens.bytes() + self.indices.bytes() + outer.sum::<usize>()
    }
}

/// The summaries of a table of contexts. Each is computed when it is first needed and dropped after its last
/// use, because a tower has very many contexts and their numbers are long.
pub struct Summaries<'a, N> {
    contexts: &'a Contexts,
    known: Vec<Option<ContextSummary<N>>>,
    uses_left: Vec<usize>,
    pub bytes: usize,
}

impl<'a, N: Amount> Summaries<'a, N> {
    /// `wanted` must list a context once for each time that the caller will [`prepare`](Self::prepare) and
    /// [`release`](Self::release) it.
    pub fn new(contexts: &'a Contexts, wanted: impl Iterator<Item = ContextId>) -> Self {
        let mut uses_left = vec![0; contexts.count()];
        wanted.for_each(|id| uses_left[id.index()] += 1);
        for id in (0..contexts.count() as u32).rev().map(ContextId) {
            if uses_left[id.index()] > 0 {
                let callees = contexts.get(id).callees();
                callees.for_each(|callee| uses_left[callee.index()] += 1);
            }
        }
        Self {
            contexts,
            known: (0..contexts.count()).map(|_| None).collect(),
            uses_left,
            bytes: (size_of::<Option<ContextSummary<N>>>() + 16) * contexts.count(),
        }
    }

    /// Returns the summary of the context `id`, first computing any missing summaries of the contexts that it
    /// calls. After each new summary it calls `pause` with the bytes that all summaries use and the word
    /// operations just done, so that the caller can enforce its limits.
    pub fn prepare<E>(
        &mut self,
        id: ContextId,
        mut pause: impl FnMut(usize, usize) -> Result<(), E>,
    ) -> Result<&ContextSummary<N>, E> {
        let mut waiting = vec![id];
        while let Some(&next) = waiting.last() {
            let context = self.contexts.get(next);
            let is_missing = |id: &ContextId| self.known[id.index()].is_none();
            if !is_missing(&next) {
                waiting.pop();
            } else if let Some(callee) = context.callees().find(is_missing) {
                waiting.push(callee);
            } else {
                let mut work = 0;
                let summary = self.summarise(&mut context.parts.iter(), 0, &mut work);
                work += context.parts.len() * (1 + summary.bytes() / 8);
                self.bytes += summary.bytes();
                self.known[next.index()] = Some(summary);
                context.callees().for_each(|callee| self.release(callee));
                pause(self.bytes, work)?;
            }
        }
        Ok(self.get(id))
    }

    pub fn release(&mut self, id: ContextId) {
        self.uses_left[id.index()] -= 1;
        if let Some(summary) = self.known[id.index()].take_if(|_| self.uses_left[id.index()] == 0) {
            self.bytes -= summary.bytes();
        }
    }

    fn get(&self, id: ContextId) -> &ContextSummary<N> {
        self.known[id.index()].as_ref().expect("it was prepared")
    }

    /// Consumes one term from `parts`, and returns its summary. `depth` is the number of the context's
    /// lambdas around the term. The recursion is shallow, because a context has few parts.
    fn summarise(&self, parts: &mut Iter<Part>, depth: u32, work: &mut usize) -> ContextSummary<N> {
        let mut summary = ContextSummary::default();
        match *parts.next().expect("the parts are one term") {
            Part::Hole(hole) => {
                summary.note(Outer::Hole(hole), OccurrenceDepths::once());
                return summary;
            }
            Part::Call(id) => {
                let callee = self.get(id);
                (summary.tokens, summary.indices) = (callee.tokens.clone(), callee.indices.clone());
                for hole in 0..self.contexts.get(id).holes() {
                    summary.include(self.summarise(parts, depth, work), callee.hole(hole), work);
                }
                return summary;
            }
            Part::Var(index) => {
                summary.note(Outer::Variable(depth - 1 - index), OccurrenceDepths::once())
            }
            Part::Lam => {
                summary = self.summarise(parts, depth + 1, work);
                summary.bind(depth);
            }
            Part::App => {
                summary = self.summarise(parts, depth, work);
                summary.include(
                    self.summarise(parts, depth, work),
                    &OccurrenceDepths::once(),
                    work,
                );
            }
        }
        summary.tokens.add(&N::one());
        summary
    }
}
