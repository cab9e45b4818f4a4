//! Lemmas about a family of terms with a counter, proved by induction on the counter.
//!
//! A function may wrap its argument once more for each step of the counter, and unwrap it as often. No
//! set can say that the two are equal. A lemma says it once, and the table then never sees the wrapping.

use super::patterns::{NONE, PatternId, PatternKind, Patterns};
use super::precision::{EXACT, Lemma, Precision};
use super::rules::System;
use super::tuning::{LEMMA_STEPS, MAX_LEMMA_RULES};

/// All that hold of the combinators that the program can come to.
pub fn lemmas(system: &System) -> Vec<Lemma> {
    let mut heads = system.reachable();
    heads.truncate(MAX_LEMMA_RULES);
    let takes = |least: u32| {
        let heads = heads.iter().copied();
        heads.filter(move |head| system.rules[*head as usize].arity >= least)
    };
    let (mut patterns, mut found) = (Patterns::default(), Vec::new());
    for wrapper in takes(2) {
        // While a lemma is being proved, it must be used for nothing but the hypothesis.
        let hypothesis = Lemma {
            base: NONE,
            step: NONE,
            wrapper,
        };
        let precision = Precision {
            lemma: Some(hypothesis),
            ..EXACT[0]
        };
        patterns.start(system, precision);
        let (earlier, inner) = (patterns.unknown(true), patterns.unknown(false));
        let wrapped = patterns.join(system, wrapper, inner);
        let unwraps = |patterns: &mut Patterns, function: PatternId| {
            let call = patterns.join(system, function, wrapped);
            head_form(patterns, system, call, &mut { LEMMA_STEPS }) == Some(inner)
        };
        let bases: Vec<PatternId> = takes(1)
            .filter(|base| unwraps(&mut patterns, *base))
            .collect();
        for step in takes(2).filter(|_| !bases.is_empty()) {
            let next = patterns.join(system, step, earlier);
            if unwraps(&mut patterns, next) {
                found.extend(bases.iter().map(|&base| Lemma {
                    base,
                    step,
                    wrapper,
                }));
            }
        }
    }
    found
}

/// Reduces until the head is unknown, or lacks arguments.
fn head_form(
    patterns: &mut Patterns,
    system: &System,
    term: PatternId,
    steps: &mut u32,
) -> Option<PatternId> {
    *steps = steps.checked_sub(1)?;
    let pattern = patterns.get(term);
    let next = match pattern.kind {
        PatternKind::Redex => patterns.contract(system, term),
        PatternKind::Application => {
            let function = head_form(patterns, system, pattern.function, steps)?;
            patterns.call(system, function, pattern.argument)
        }
        _ => term,
    };
    if next == term && pattern.kind != PatternKind::Redex {
        return Some(term);
    }
    head_form(patterns, system, next, steps)
}
