//! The ways to get an equal term: carrying out a `let`, moving one, and making one for what repeats.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::named::{NumberedPart, NumberedTerm};
use crate::term::{Token, subterm_ends};

/// Nodes of the smallest subterm that is worth a `let`, whose lambda, application and two uses take four.
const MIN_SHARED_NODES: usize = 3;

/// A lambda that is given an argument, perhaps past other such lambdas, as both are in `(λx.λy.B) V W`.
#[derive(Clone, Copy)]
pub struct Let {
    pub name: u32,
    /// The positions of the application and of the lambda.
    call: usize,
    lambda: usize,
}

/// A term, and what the moves need to know about it.
pub struct Survey<'a> {
    pub term: &'a NumberedTerm,
    pub bits: u64,
    ends: Vec<u32>,
    /// For each variable: how often it is used, and its `let` if it has one.
    uses: Vec<u32>,
    lets: Vec<Option<Let>>,
}

fn ends_of(parts: &[NumberedPart]) -> Vec<u32> {
    subterm_ends(
        &parts
            .iter()
            .map(|part| part.shape())
            .collect::<Vec<Token>>(),
    )
}

impl<'a> Survey<'a> {
    pub fn of(term: &'a NumberedTerm) -> Self {
        let (mut uses, mut lets) = (
            vec![0; term.names as usize],
            vec![None; term.names as usize],
        );
        let mut calls = Vec::new();
        for (at, part) in term.parts.iter().enumerate() {
            match *part {
                NumberedPart::App => calls.push(at),
                NumberedPart::Lam(name) => {
                    lets[name as usize] = calls.pop().map(|call| Let {
                        name,
                        call,
                        lambda: at,
                    })
                }
                NumberedPart::Var(name) => {
                    uses[name as usize] += 1;
                    calls.clear();
                }
                NumberedPart::Free(_) => calls.clear(),
            }
        }
        Self {
            term,
            bits: term.bits(),
            ends: ends_of(&term.parts),
            uses,
            lets,
        }
    }

    fn span(&self, at: usize) -> Range<usize> {
        at..self.ends[at] as usize
    }

    fn argument(&self, call: usize) -> Range<usize> {
        self.span(self.ends[call + 1] as usize)
    }

    pub fn lets(&self) -> impl Iterator<Item = Let> {
        self.lets.iter().flatten().copied()
    }

    /// The one whose lambda is at this position.
    pub fn let_at(&self, at: usize) -> Option<Let> {
        match self.term.parts[at] {
            NumberedPart::Lam(name) => self.lets[name as usize],
            _ => None,
        }
    }

    pub fn uses(&self, binding: Let) -> usize {
        self.uses[binding.name as usize] as usize
    }

    /// The term without a `let`, whose variable is left dangling, and its value.
    fn without(
        &self,
        Let { call, lambda, .. }: Let,
    ) -> (impl Iterator<Item = NumberedPart>, &'a [NumberedPart]) {
        let (parts, value) = (&self.term.parts, self.argument(call));
        let kept = [
            0..call,
            call + 1..lambda,
            lambda + 1..value.start,
            value.end..parts.len(),
        ];
        (
            kept.into_iter()
                .flat_map(|range| parts[range].iter().copied()),
            &parts[value],
        )
    }

    pub fn nodes_after_contracting(&self, binding: Let) -> u64 {
        let (value, uses) = (
            self.argument(binding.call).len() as u64,
            self.uses(binding) as u64,
        );
        self.term.parts.len() as u64 + uses * (value - 1) - value - 2
    }

    /// After a β step.
    pub fn contracted(&self, binding: Let) -> NumberedTerm {
        let ((rest, value), mut names) = (self.without(binding), self.term.names);
        let (mut parts, mut copies, mut renamed) = (Vec::new(), 0, FxHashMap::default());
        for part in rest {
            if part != NumberedPart::Var(binding.name) {
                parts.push(part);
                continue;
            }
            copies += 1;
            parts.extend(value.iter().map(|part| match *part {
                NumberedPart::Lam(old) if copies > 1 => {
                    renamed.insert(old, names);
                    names += 1;
                    NumberedPart::Lam(names - 1)
                }
                NumberedPart::Var(old) => {
                    NumberedPart::Var(renamed.get(&old).copied().unwrap_or(old))
                }
                other => other,
            }));
        }
        NumberedTerm { parts, names }
    }

    /// `F` for `λx.F x` at this position. Unless `is_free_to`, F must be known to reduce to a lambda, which makes it a β-equality.
    pub fn eta_reduced(&self, at: usize, is_free_to: bool) -> Option<NumberedTerm> {
        let (parts, end) = (&self.term.parts, self.ends[at] as usize);
        let [NumberedPart::Lam(name), NumberedPart::App, ..] = parts[at..] else {
            return None;
        };
        let is_redex = self.uses[name as usize] == 1
            && parts[self.argument(at + 1)] == [NumberedPart::Var(name)];
        (is_redex && (is_free_to || self.lacks_arguments(at + 2))).then(|| NumberedTerm {
            parts: [&parts[..at], &parts[at + 2..end - 1], &parts[end..]].concat(),
            names: self.term.names,
        })
    }

    /// Whether it is a call of a `let`'s function with fewer arguments than that has lambdas.
    fn lacks_arguments(&self, at: usize) -> bool {
        let parts = &self.term.parts;
        let given = parts[at..]
            .iter()
            .take_while(|part| **part == NumberedPart::App)
            .count();
        let NumberedPart::Var(head) = parts[at + given] else {
            return false;
        };
        self.lets[head as usize].is_some_and(|binding| {
            let value = &parts[self.argument(binding.call)];
            value
                .iter()
                .take_while(|part| matches!(part, NumberedPart::Lam(_)))
                .count()
                > given
        })
    }

    /// The term with this `let` in each place that may be best for it.
    pub fn relocated(&self, binding: Let) -> impl Iterator<Item = NumberedTerm> {
        let (rest, value) = self.without(binding);
        placements(rest.collect(), binding.name, value, self.term.names)
    }

    pub fn may_repeat(&self, at: usize) -> bool {
        (MIN_SHARED_NODES..=self.term.parts.len() / 2).contains(&self.span(at).len())
    }

    /// The term with a `let` for the subterm at this position and its later copies, likewise.
    pub fn shared(&self, first: usize) -> impl Iterator<Item = NumberedTerm> {
        let (parts, name) = (&self.term.parts, self.term.names);
        let value = &parts[self.span(first)];
        let (mut rest, mut at, mut copies) = (parts[..first].to_vec(), first, 0);
        while at < parts.len() {
            let is_copy =
                self.span(at).len() == value.len() && are_alike(value, &parts[self.span(at)]);
            rest.push(if is_copy {
                NumberedPart::Var(name)
            } else {
                parts[at]
            });
            copies += usize::from(is_copy);
            at += if is_copy { value.len() } else { 1 };
        }
        (copies > 1)
            .then(|| placements(rest, name, value, name + 1))
            .into_iter()
            .flatten()
    }
}

/// Whether they differ only in the numbers of their own variables.
fn are_alike(first: &[NumberedPart], second: &[NumberedPart]) -> bool {
    let mut renamed = FxHashMap::default();
    first.iter().zip(second).all(|pair| match pair {
        (NumberedPart::Lam(own), NumberedPart::Lam(other)) => renamed.insert(own, other).is_none(),
        (NumberedPart::Var(own), NumberedPart::Var(other)) => {
            renamed.get(own).unwrap_or(&own) == &other
        }
        (own, other) => own == other,
    })
}

/// `let name = value in …` around each subterm of `rest` that has all the uses, has the value's own
/// variables in scope, and is a lambda or the smallest such.
fn placements(
    rest: Vec<NumberedPart>,
    name: u32,
    value: &[NumberedPart],
    names: u32,
) -> impl Iterator<Item = NumberedTerm> {
    let is_use = |part: &NumberedPart| *part == NumberedPart::Var(name);
    let (ends, mut places) = (ends_of(&rest), Vec::new());
    if let (Some(first), Some(last)) = (rest.iter().position(is_use), rest.iter().rposition(is_use))
    {
        let mut is_needed = vec![false; names as usize];
        for part in value {
            if let NumberedPart::Var(used) = part {
                is_needed[*used as usize] = true;
            }
        }
        let mut around = (0..=first)
            .filter(|at| ends[*at] as usize > last)
            .peekable();
        while let Some(at) = around.next() {
            match rest[at] {
                NumberedPart::Lam(bound) if is_needed[bound as usize] => places.clear(),
                NumberedPart::Lam(_) => places.push(at),
                _ => places.extend(around.peek().is_none().then_some(at)),
            }
        }
    }
    places.into_iter().map(move |at| {
        let (binder, end) = (
            [NumberedPart::App, NumberedPart::Lam(name)],
            ends[at] as usize,
        );
        NumberedTerm {
            parts: [&rest[..at], &binder, &rest[at..end], value, &rest[end..]].concat(),
            names,
        }
    })
}
