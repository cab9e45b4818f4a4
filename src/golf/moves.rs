//! The moves of the search for a smaller term. Each turns a term into an equal one:
//!
//! ```text
//! inline a `let`        let x = V in f x       →  f V
//! move a `let`          let x = V in \y.x x    →  \y.let x = V in x x
//! share a subterm       f V V                  →  let x = V in f x x
//! η-reduce              \x.F x                 →  F
//! ```
//!
//! A `let` never moves out of the scope of a variable that its value uses. Unless the user allows η-steps,
//! the last move is made only if F is known to reduce to a lambda.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::named::{NumberedPart, NumberedTerm};
use crate::term::{Token, subterm_ends};

/// The fewest nodes in a subterm for which sharing by a `let` is tried. A `let` with two uses adds four nodes
/// (a lambda, an application and two variables), so it does not pay for a smaller subterm.
const MIN_SHARED_NODES: usize = 3;

/// A `let`: a lambda together with the application that gives it its argument. Other such pairs may come
/// between the two. `(λx.λy.B) V W` has both `let x = V` and `let y = W`.
#[derive(Clone, Copy)]
pub struct Let {
    pub name: u32,
    /// `call` and `lambda` are the positions of the application and of the lambda in `NumberedTerm::parts`.
    call: usize,
    lambda: usize,
}

/// A term with the facts that the moves look up: its size, where each subterm ends, and how each variable is
/// bound and used.
pub struct Survey<'a> {
    pub term: &'a NumberedTerm,
    pub bits: u64,
    ends: Vec<u32>,
    /// How often each variable is used, by the variable's number.
    uses: Vec<u32>,
    /// The `let` that binds each variable, by the variable's number. It is `None` if the variable's lambda is
    /// not applied to an argument.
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

    /// The `let` whose lambda is at position `at`, if there is one.
    pub fn let_at(&self, at: usize) -> Option<Let> {
        match self.term.parts[at] {
            NumberedPart::Lam(name) => self.lets[name as usize],
            _ => None,
        }
    }

    pub fn uses(&self, binding: Let) -> usize {
        self.uses[binding.name as usize] as usize
    }

    /// Takes a `let` out of the term. Returns the parts that remain, in which the uses of its variable are
    /// unbound, and the parts of its value.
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

    /// The term after a β-step on `binding`: each use of the variable is replaced by a copy of the value.
    /// Lambdas in the second and later copies get new numbers.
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

    /// If the subterm at `at` is `λx.F x`, where F does not use x, returns the whole term with F in its
    /// place. Unless `is_free_to` allows any η-step, F must be known to reduce to a lambda, since then the
    /// two terms are β-equal.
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

    /// Whether the subterm at `at` is a partial application of a function that a `let` binds, such as `f a`
    /// under `let f = \x y.B`. Such a subterm reduces to a lambda.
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

    /// Returns a copy of the term for each position to which `binding` could usefully move. [`placements`]
    /// chooses the positions.
    pub fn relocated(&self, binding: Let) -> impl Iterator<Item = NumberedTerm> {
        let (rest, value) = self.without(binding);
        placements(rest.collect(), binding.name, value, self.term.names)
    }

    pub fn may_repeat(&self, at: usize) -> bool {
        (MIN_SHARED_NODES..=self.term.parts.len() / 2).contains(&self.span(at).len())
    }

    /// Replaces the subterm at `first`, and each later copy of it, by a new variable. Returns one term for
    /// each position at which the variable's `let` could usefully stand, or no terms if the subterm has no
    /// later copy.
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

/// Whether two subterms are α-equivalent: the same except for the numbers of the variables that they bind
/// themselves.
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

/// Returns copies of the term `rest`, each with `let name = value in …` around a different subterm. The
/// subterm must contain all uses of `name`, and be in the scope of every free variable of `value`. Among such
/// subterms, only the lambdas and the smallest one are tried, since moving a `let` inward past an application
/// never costs bits.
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
