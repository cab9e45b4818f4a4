//! Finds lemmas about an infinite family of terms, and proves them by structural induction.
//!
//! The *family* of the combinators B and S is `B`, `S B`, `S (S B)` and so on. A lemma says that every member
//! F undoes a third combinator W, the *wrapper*: `F (W y)` reduces to `y`. For example:
//!
//! ```text
//! rules:       W a b = a      B a = a (S a)      S a b = a (a (W b))
//! base case:   B (W y)    →  W y (S (W y))    →  y
//! induction:   S F (W y)  →  F (F (W (W y)))  →  F (W y)  →  y     by the lemma for F, twice
//! ```
//!
//! A member wraps its argument in W as often as it later unwraps it. A set of terms cannot express that the
//! two counts are equal, so the table alone fails on such a program. With the lemma, the table goes from
//! `F (W y)` to `y` in one step. Only lemmas of this one form are looked for.

use super::patterns::{NONE, PatternId, PatternKind, Patterns};
use super::precision::{EXACT, Lemma, Precision};
use super::rules::System;
use super::tuning::{LEMMA_STEPS, MAX_LEMMA_RULES};

/// Returns each lemma that can be proved about the combinators that the program can reach. Only the first
/// [`MAX_LEMMA_RULES`] of those combinators are considered.
pub fn lemmas(system: &System) -> Vec<Lemma> {
    let mut heads = system.reachable();
    heads.truncate(MAX_LEMMA_RULES);
    let takes = |least: u32| {
        let heads = heads.iter().copied();
        heads.filter(move |head| system.rules[*head as usize].arity >= least)
    };
    let (mut patterns, mut found) = (Patterns::default(), Vec::new());
    for wrapper in takes(2) {
        // The induction may assume the lemma only for `earlier`, the unknown member of the family below. With
        // `base` and `step` set to `NONE`, no other term counts as a member.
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

/// Reduces `term` until its head is an unknown term or a combinator with too few arguments. Returns `None` if
/// `steps` runs out first.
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
