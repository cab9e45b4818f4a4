//! Patterns: hash-consed terms in which a *set* can stand for many subterms, as in a regular tree grammar.
//!
//! The prover's table can only be finished if it has finitely many terms. So a term is kept exact only down
//! to `Precision::depth`. A part below that depth is *cut*: it becomes a member of a set, along with other
//! parts that look the same near their roots, and the set takes its place. In abstract interpretation this is
//! called widening. With a depth of 1:
//!
//! ```text
//! before:  F (G x),  F (G (G x)),  F (G (G (G x))),  …
//! after:   F A       where the set A is `G x` or `G A`
//! ```
//!
//! A pattern may stand for terms that the program never makes. That can make a proof fail, but cannot make it
//! wrong. The subterms of the original program are never cut.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::precision::{Order, Precision};
use super::rules::{RulePart, System};
use super::tuning::{KEPT_TERMS, MAX_SIMPLIFICATIONS};

/// An index into `Patterns::terms`. With n rules, ids 0 to n − 1 are their combinators, and id n is the one
/// symbol that stands for all variables. Higher ids are applications and sets.
pub type PatternId = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PatternKind {
    /// A combinator with fewer arguments than its rule takes, such as `K a`.
    Function,
    /// A combinator with exactly as many arguments as its rule takes, such as `K a b`.
    Redex,
    Variable,
    /// A variable applied to exactly one argument: `x M`.
    Stuck,
    /// A `Function` applied to an argument that must be evaluated before the call. This kind occurs only when
    /// the precision's `order` is not `Order::WhenNeeded`.
    Waiting,
    /// An application whose function part must be evaluated first, such as `K a b c` or a set applied to an
    /// argument.
    Application,
    Set,
}

#[derive(Clone, Copy)]
pub struct Pattern {
    pub kind: PatternKind,
    /// `function` and `argument` are the two parts of an application. Both are [`NONE`] in a combinator, a
    /// variable or a set.
    pub function: PatternId,
    pub argument: PatternId,
    head: PatternId,
    arguments: u32,
    /// How deeply the term is nested, which decides whether `Patterns::cut` puts parts of it into sets. It is
    /// 0 for a leaf, and for a subterm of the original program.
    height: u8,
    colour: u8,
    /// Whether every term that this pattern stands for is in the family of the current
    /// [`Lemma`](super::precision::Lemma): `base`, `step base`, `step (step base)` and so on.
    is_in_family: bool,
}

pub const NONE: PatternId = PatternId::MAX;

#[derive(Default)]
pub struct Patterns {
    pub precision: Precision,
    pub terms: Vec<Pattern>,
    pub variable: PatternId,
    /// A pair `(set, member)` for each member of each set, in the order in which the members were added.
    pub members: Vec<(PatternId, PatternId)>,
    applications: FxHashMap<(PatternId, PatternId), PatternId>,
    sets: FxHashMap<(u64, u8, bool), PatternId>,
    cuts: FxHashMap<(PatternId, u8), PatternId>,
    slots: Vec<PatternId>,
    /// True while `start` builds the original program. Terms that are built then get height 0, so they are
    /// never replaced by sets.
    is_exact: bool,
    simplifications: u32,
}

impl Patterns {
    /// Forgets all patterns of the previous attempt, and returns the pattern for `system.program`.
    pub fn start(&mut self, system: &System, precision: Precision) -> PatternId {
        // Clearing a hash map takes time in proportion to its capacity. So maps that one long attempt has
        // made large are freed, or they would slow down every later attempt.
        if self.terms.len() > KEPT_TERMS {
            *self = Self::default();
        }
        self.terms.clear();
        self.members.clear();
        self.applications.clear();
        self.sets.clear();
        self.cuts.clear();
        (self.precision, self.variable) = (precision, system.rules.len() as PatternId);
        for rule in &system.rules {
            self.add_leaf(if rule.arity == 0 {
                PatternKind::Redex
            } else {
                PatternKind::Function
            });
        }
        self.add_leaf(PatternKind::Variable);
        (self.is_exact, self.simplifications) = (true, 0);
        let program = self.instantiate(system, system.rules.len(), 0);
        self.is_exact = false;
        program
    }

    pub fn get(&self, id: PatternId) -> Pattern {
        self.terms[id as usize]
    }

    fn add_leaf(&mut self, kind: PatternKind) -> PatternId {
        let id = self.terms.len() as PatternId;
        self.terms.push(Pattern {
            kind,
            function: NONE,
            argument: NONE,
            head: id,
            arguments: 0,
            height: 0,
            colour: self.precision.colouring.of_leaf(id),
            is_in_family: self.precision.lemma.is_some_and(|lemma| lemma.base == id),
        });
        id
    }

    /// Makes a new set with no members yet. The proof of a lemma uses such a set as an unknown term.
    pub fn unknown(&mut self, is_in_family: bool) -> PatternId {
        let set = self.add_leaf(PatternKind::Set);
        self.terms[set as usize].is_in_family = is_in_family;
        set
    }

    /// Returns the hash-consed application `function argument`, without simplifying it or replacing any part
    /// by a set.
    pub fn join(&mut self, system: &System, function: PatternId, argument: PatternId) -> PatternId {
        let (left, right) = (self.get(function), self.get(argument));
        *self
            .applications
            .entry((function, argument))
            .or_insert_with(|| {
                let Precision {
                    order,
                    lemma,
                    colouring,
                    ..
                } = self.precision;
                let is_value = matches!(
                    right.kind,
                    PatternKind::Function | PatternKind::Variable | PatternKind::Set
                );
                let kind = match left.kind {
                    PatternKind::Function if order != Order::WhenNeeded && !is_value => {
                        PatternKind::Waiting
                    }
                    PatternKind::Function
                        if left.arguments + 1 < system.rules[left.head as usize].arity =>
                    {
                        PatternKind::Function
                    }
                    PatternKind::Function => PatternKind::Redex,
                    PatternKind::Variable => PatternKind::Stuck,
                    _ => PatternKind::Application,
                };
                let height = (left
                    .height
                    .saturating_add(u8::from(kind == PatternKind::Application)))
                .max(right.height.saturating_add(1));
                self.terms.push(Pattern {
                    kind,
                    function,
                    argument,
                    head: left.head,
                    arguments: left.arguments + 1,
                    height: if self.is_exact { 0 } else { height },
                    colour: colouring.of_application(left.colour, right.colour),
                    is_in_family: right.is_in_family
                        && lemma.is_some_and(|lemma| lemma.step == function),
                });
                self.terms.len() as PatternId - 1
            })
    }

    /// Returns `function argument`, simplified, for the table to evaluate next. Deep parts are replaced by
    /// sets only if the application is a function, which the table stores as a result, or if a simplification
    /// has rewritten it. Any other application only pairs two existing patterns, and is cut once it is
    /// reduced.
    pub fn call(&mut self, system: &System, function: PatternId, argument: PatternId) -> PatternId {
        self.simplifications = 0;
        let application = self.simplified(system, function, argument);
        if self.simplifications == 0 && self.get(application).kind != PatternKind::Function {
            return application;
        }
        self.cut(system, application, self.precision.depth)
    }

    /// Returns `function argument` after the simplifications that the precision allows. For example, `x x`
    /// becomes `x`, and `K a b` becomes `a`. `docs/proofs.md` lists them, and says why each is sound.
    fn simplified(
        &mut self,
        system: &System,
        function: PatternId,
        mut argument: PatternId,
    ) -> PatternId {
        let left = self.get(function);
        if left.kind == PatternKind::Variable
            && (argument == function || self.precision.drops_arguments)
        {
            return function;
        } else if left.is_in_family
            && let right = self.get(argument)
            && self
                .precision
                .lemma
                .is_some_and(|lemma| lemma.wrapper == right.function)
        {
            self.simplifications += 1;
            return right.argument;
        } else if left.kind != PatternKind::Function {
            return self.join(system, function, argument);
        } else if self.precision.order != Order::WhenNeeded {
            // When arguments are evaluated first, a set counts as an evaluated argument, so its members must
            // be values. So only a partial application is cut into sets, as soon as it is made.
            let application = self.join(system, function, argument);
            return match self.get(application).kind {
                PatternKind::Function => self.cut(system, application, self.precision.depth),
                _ => application,
            };
        }
        let rule = &system.rules[left.head as usize];
        if !rule.uses(left.arguments)
            || self.precision.forgets && self.get(argument).head == self.variable
        {
            argument = self.variable;
        }
        let is_simple = rule.selected().is_some() || self.precision.simplifies && rule.is_linear();
        if left.arguments + 1 == rule.arity
            && is_simple
            && self.simplifications < MAX_SIMPLIFICATIONS
        {
            self.simplifications += 1;
            return self.contract_parts(system, function, argument);
        }
        self.join(system, function, argument)
    }

    /// Returns the pattern `id` with each part that is nested more than `depth` deep replaced by a set that
    /// contains the part.
    fn cut(&mut self, system: &System, id: PatternId, depth: u8) -> PatternId {
        let term = self.get(id);
        if term.height <= depth {
            return id;
        } else if let Some(&known) = self.cuts.get(&(id, depth)) {
            return known;
        }
        let cut = if depth == 0 {
            self.set_for(id)
        } else {
            let below = depth - u8::from(term.kind == PatternKind::Application);
            let function = self.cut(system, term.function, below);
            let argument = self.cut(system, term.argument, depth - 1);
            self.join(system, function, argument)
        };
        self.cuts.insert((id, depth), cut);
        cut
    }

    /// Adds `member` to the set for terms with its likeness and colour, and returns that set. Members of the
    /// lemma's family get sets of their own, so that the lemma can be applied to a whole set.
    fn set_for(&mut self, member: PatternId) -> PatternId {
        let Pattern {
            colour,
            is_in_family,
            ..
        } = self.get(member);
        let key = (
            self.likeness(member, self.precision.likeness),
            colour,
            is_in_family,
        );
        let set = match self.sets.get(&key) {
            Some(&set) => set,
            None => self.unknown(is_in_family),
        };
        self.terms[set as usize].colour = colour;
        self.sets.insert(key, set);
        self.members.push((set, member));
        set
    }

    /// A hash of the top `depth` levels of the pattern `id`. Patterns with the same hash may go into the same
    /// set. A collision only makes a set larger, which is sound.
    fn likeness(&self, id: PatternId, depth: u8) -> u64 {
        let term = self.get(id);
        match term.kind {
            _ if depth == 0 => 0,
            PatternKind::Set => 1,
            _ if term.height == 0 => 2 + u64::from(id),
            kind => {
                let below = depth - u8::from(kind == PatternKind::Application);
                let parts = (
                    self.likeness(term.function, below),
                    self.likeness(term.argument, depth - 1),
                );
                FxBuildHasher.hash_one((parts, u64::MAX))
            }
        }
    }

    /// Applies the rule at the head of `redex` once, and returns the resulting pattern.
    pub fn contract(&mut self, system: &System, redex: PatternId) -> PatternId {
        self.simplifications = 0;
        let reduct = match self.get(redex) {
            Pattern { function: NONE, .. } => {
                self.instantiate(system, redex as usize, self.slots.len())
            }
            term => self.contract_parts(system, term.function, term.argument),
        };
        if self.precision.order != Order::WhenNeeded {
            return reduct;
        }
        self.cut(system, reduct, self.precision.depth)
    }

    fn contract_parts(
        &mut self,
        system: &System,
        mut function: PatternId,
        argument: PatternId,
    ) -> PatternId {
        let base = self.slots.len();
        self.slots.push(argument);
        while let term = self.get(function)
            && term.function != NONE
        {
            self.slots.push(term.argument);
            function = term.function;
        }
        self.slots[base..].reverse();
        self.instantiate(system, function as usize, base)
    }

    /// Builds the body of rule number `rule`, or the program if `rule` is past the last rule. The arguments
    /// are in `self.slots[base..]`, and are removed from there.
    fn instantiate(&mut self, system: &System, rule: usize, base: usize) -> PatternId {
        let rule = system.rules.get(rule).unwrap_or(&system.program);
        let id = |patterns: &Self, part: RulePart| match part {
            RulePart::Slot(nth) => patterns.slots[base + nth as usize],
            RulePart::Head(head) => head,
            RulePart::Variable => patterns.variable,
        };
        for &[function, argument] in &rule.applications {
            let application = self.simplified(system, id(self, function), id(self, argument));
            self.slots.push(application);
        }
        let result = id(self, rule.result);
        self.slots.truncate(base);
        result
    }
}
