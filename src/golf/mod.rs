//! Shrinks a term, for `birb convert --shrink`: looks for a β-equal term with fewer bits in BLC.
//!
//! It is a local search, or hill climbing. Each of the [`moves`] is a β-step, forward or backward, and a move
//! is kept if it makes the term smaller:
//!
//! ```text
//! before:  let unused = 9; id = \x.x in id
//! after:   \x.x
//! ```
//!
//! The result is always equal to the original, but need not be the smallest such term. Unlike the optimiser's
//! result, it may repeat work and so run far slower, so the compiler must not use this search.

mod moves;
mod named;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::error::Result;
use crate::optimise::shrink;
use crate::term::{Term, Token, with_numerals_in_digits};
use moves::{Let, Survey};
use named::NumberedTerm;

/// The most nodes that the search from one starting term may visit, summed over all the terms that it tries.
/// That takes about a second.
const WORK_NODES: usize = 150_000_000;
/// When a β-step does not make the term smaller, `look_ahead` examines up to this many of the terms that
/// follow from it, in case further steps do.
const LOOKAHEAD_TERMS: usize = 24;
/// While `look_ahead` tries a series of β-steps, a term may grow to about this many times the size at which
/// the series began.
const MAX_GROWTH: u64 = 3;

/// Returns the smallest term that the search finds to be β-equal to `term`. With `eta`, it may also replace
/// any `\x.f x` by `f`, so the result is only βη-equal.
pub fn smallest(term: &Term, eta: bool) -> Result<Term> {
    let with_tokens = |tokens: Vec<Token>| Term::new(tokens, term.texts.clone());
    let written = with_tokens(with_numerals_in_digits(&term.tokens).into_owned()).expand()?;
    // The search is run twice: from the term as written, and from the optimiser's simplified term. The
    // simplifier takes linear time, so on a large term it gets further than the search can.
    let simplified = NumberedTerm::of_graph(&shrink(&written)?);
    let found = [NumberedTerm::of_tokens(&written.tokens), simplified].map(|start| {
        let mut search = LocalSearch {
            work: WORK_NODES,
            eta,
        };
        search.descend(start)
    });
    let best = found
        .into_iter()
        .min_by_key(NumberedTerm::bits)
        .expect("there are two");
    Ok(Term::using(&best.to_tokens(), &term.texts))
}

struct LocalSearch {
    work: usize,
    eta: bool,
}

impl LocalSearch {
    /// Subtracts the number of nodes in `term` from the remaining `work`, as the cost of building and
    /// measuring that term. Returns whether any work remains.
    fn affords(&mut self, term: &NumberedTerm) -> bool {
        self.work = self.work.saturating_sub(term.parts.len());
        self.work > 0
    }

    /// Tries each kind of move at each position in `term`, and keeps every move that saves bits. Cheap kinds
    /// of move are tried first. Stops when no move saves bits, or when `work` is used up.
    fn descend(&mut self, mut term: NumberedTerm) -> NumberedTerm {
        type Kind = fn(&mut LocalSearch, &Survey, usize) -> Option<NumberedTerm>;
        let kinds: [Kind; 5] = [
            Self::inline,
            Self::drop_lambda,
            Self::look_ahead,
            Self::relocate,
            Self::share,
        ];
        let mut kind = 0;
        while kind < kinds.len() && self.work > 0 {
            let (mut at, before) = (0, term.bits());
            while self.affords(&term) {
                let survey = Survey::of(&term);
                let mut places = at..term.parts.len();
                let Some((place, better)) =
                    places.find_map(|at| Some((at, kinds[kind](self, &survey, at)?)))
                else {
                    break;
                };
                (at, term) = (place, better.renumbered());
            }
            kind = if term.bits() < before && kind > 0 {
                0
            } else {
                kind + 1
            };
        }
        term
    }

    fn best(
        &mut self,
        survey: &Survey,
        candidates: impl IntoIterator<Item = NumberedTerm>,
    ) -> Option<NumberedTerm> {
        let affordable = candidates.into_iter().take_while(|term| self.affords(term));
        let best = affordable
            .map(|term| (term.bits(), term))
            .min_by_key(|(bits, _)| *bits)?;
        (best.0 < survey.bits).then_some(best.1)
    }

    fn contract(&mut self, survey: &Survey, binding: Let, most_bits: u64) -> Option<NumberedTerm> {
        // A node takes at least two bits, so a term of over `most_bits / 2` nodes is too large, and is not
        // built.
        (self.work > 0 && survey.nodes_after_contracting(binding) <= most_bits / 2)
            .then(|| survey.contracted(binding))
            .filter(|term| self.affords(term))
    }

    fn inline(&mut self, survey: &Survey, at: usize) -> Option<NumberedTerm> {
        let inlined = self.contract(survey, survey.let_at(at)?, survey.bits);
        self.best(survey, inlined)
    }

    fn drop_lambda(&mut self, survey: &Survey, at: usize) -> Option<NumberedTerm> {
        let reduced = (self.work > 0).then(|| survey.eta_reduced(at, self.eta));
        self.best(survey, reduced?)
    }

    /// Looks for a series of β-steps that saves bits, even if its first step does not. It inlines the `let`
    /// at position `at`. Then it goes on with each `let` that is new or whose number of uses has changed,
    /// always from the smallest term so far (a best-first search).
    fn look_ahead(&mut self, survey: &Survey, at: usize) -> Option<NumberedTerm> {
        let most_bits = MAX_GROWTH * survey.bits;
        let first = self.contract(survey, survey.let_at(at)?, most_bits)?;
        let old_uses: HashMap<u32, usize> = survey
            .lets()
            .map(|old| (old.name, survey.uses(old)))
            .collect();
        let mut waiting = BinaryHeap::from([Reverse((first.bits(), first))]);
        for _ in 0..LOOKAHEAD_TERMS {
            let Reverse((bits, term)) = waiting.pop()?;
            if bits < survey.bits {
                return Some(term);
            }
            let next = Survey::of(&term);
            let changed = next
                .lets()
                .filter(|binding| old_uses.get(&binding.name) != Some(&next.uses(*binding)));
            let mut found: Vec<NumberedTerm> = changed
                .filter_map(|binding| self.contract(&next, binding, most_bits))
                .collect();
            found.extend((0..term.parts.len()).find_map(|at| next.eta_reduced(at, self.eta)));
            self.affords(&term).then_some(())?;
            waiting.extend(found.into_iter().map(|term| Reverse((term.bits(), term))));
        }
        None
    }

    fn relocate(&mut self, survey: &Survey, at: usize) -> Option<NumberedTerm> {
        let binding = survey.let_at(at).filter(|_| self.affords(survey.term))?;
        self.best(survey, survey.relocated(binding))
    }

    fn share(&mut self, survey: &Survey, at: usize) -> Option<NumberedTerm> {
        (survey.may_repeat(at) && self.affords(survey.term)).then_some(())?;
        self.best(survey, survey.shared(at))
    }
}
