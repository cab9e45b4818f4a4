//! Terms that may have *sets* in them, each stored once.
//!
//! A term is kept exact only to some depth. A deeper part is put into a set with others that begin
//! alike, and the set takes its place. So there are finitely many terms, whatever the program does.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::precision::{Order, Precision};
use super::rules::{RulePart, System};
use super::tuning::{KEPT_TERMS, MAX_SIMPLIFICATIONS};

/// The first terms are the combinators, in the order of their rules, and the next is the variable.
pub type PatternId = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PatternKind {
    /// A combinator with too few arguments.
    Function,
    /// A combinator with just enough.
    Redex,
    Variable,
    /// The variable with one argument.
    Stuck,
    /// A function with an argument that is to be evaluated first.
    Waiting,
    /// Any other application.
    Application,
    Set,
}

#[derive(Clone, Copy)]
pub struct Pattern {
    pub kind: PatternKind,
    /// Both are [`NONE`] in a leaf.
    pub function: PatternId,
    pub argument: PatternId,
    head: PatternId,
    arguments: u32,
    height: u8,
    colour: u8,
    /// Whether all that it stands for is in the lemma's family.
    is_in_family: bool,
}

pub const NONE: PatternId = PatternId::MAX;

#[derive(Default)]
pub struct Patterns {
    pub precision: Precision,
    pub terms: Vec<Pattern>,
    pub variable: PatternId,
    /// Each set with a member, in the order in which they were found.
    pub members: Vec<(PatternId, PatternId)>,
    applications: FxHashMap<(PatternId, PatternId), PatternId>,
    sets: FxHashMap<(u64, u8, bool), PatternId>,
    cuts: FxHashMap<(PatternId, u8), PatternId>,
    slots: Vec<PatternId>,
    /// While the program itself is built, nothing is cut.
    is_exact: bool,
    simplifications: u32,
}

impl Patterns {
    /// Starts afresh, and returns the program.
    pub fn start(&mut self, system: &System, precision: Precision) -> PatternId {
        // Clearing a table takes time in its capacity, which one long attempt can leave large.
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

    /// A set without members so far.
    pub fn unknown(&mut self, is_in_family: bool) -> PatternId {
        let set = self.add_leaf(PatternKind::Set);
        self.terms[set as usize].is_in_family = is_in_family;
        set
    }

    /// The application, just as it is.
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

    /// An application that is evaluated at once. Only a result, or what a rule has built, need be cut.
    pub fn call(&mut self, system: &System, function: PatternId, argument: PatternId) -> PatternId {
        self.simplifications = 0;
        let application = self.simplified(system, function, argument);
        if self.simplifications == 0 && self.get(application).kind != PatternKind::Function {
            return application;
        }
        self.cut(system, application, self.precision.depth)
    }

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
            // Sets must hold only values, so each is cut as it is made.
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

    /// A hash of how a term begins. A collision only makes a set larger, which is sound.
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

    /// What a redex reduces to.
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

    /// A rule's body, or past the last rule the program, over the slots from `base`, which it pops.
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
