//! Looking for the equal term with the fewest bits.
//!
//! It is a local search over the [`moves`], which are β steps forward and back. The term is equal
//! whatever is found, but unlike the optimiser's result, it may repeat work.

mod moves;
mod named;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::error::Result;
use crate::optimise::shrink;
use crate::term::{Term, Token, with_numerals_in_digits};
use moves::{Let, Survey};
use named::NumberedTerm;

/// Nodes that the search from one start may visit, which takes about a second.
const WORK_NODES: usize = 150_000_000;
/// Terms that are followed up after a β step that gains nothing by itself.
const LOOKAHEAD_TERMS: usize = 24;
/// Factor by which the term may grow on the way.
const MAX_GROWTH: u64 = 3;

/// With `eta`, the result is equal only up to η.
pub fn smallest(term: &Term, eta: bool) -> Result<Term> {
    let with_tokens = |tokens: Vec<Token>| Term::new(tokens, term.texts.clone());
    let written = with_tokens(with_numerals_in_digits(&term.tokens).into_owned()).expand()?;
    // The simplifier takes linear time, so it gets further with a large term than the search does.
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
    /// Pays for making and measuring one term, if it can.
    fn affords(&mut self, term: &NumberedTerm) -> bool {
        self.work = self.work.saturating_sub(term.parts.len());
        self.work > 0
    }

    /// Tries each kind of move at each place, the cheap kinds first, until none gains anything.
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
        // A node takes at least two bits.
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

    /// Takes a β step and then those that it has made possible or cheaper, the smallest terms first.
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
