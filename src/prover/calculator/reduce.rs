//! Applying one normal form to another. Every function gives `None` when it reaches a limit.

use rustc_hash::FxHashMap;

use super::number::{Arithmetic, Number};
use super::store::{MAX_INDEX, NormalFormId, NormalFormStore, NormalNode};
use crate::prover::rules::{Rule, RulePart, System};
use crate::prover::tuning::{MAX_NESTING, TURNS};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Change {
    /// Adds to the indices from the first number on.
    Raise(u32, u32),
    /// Puts a term, which is from outside all the lambdas so far, in the place of this index, and closes the gap.
    Put(u32, NormalFormId),
}

impl Change {
    fn least_index(self) -> u32 {
        let (Self::Raise(index, _) | Self::Put(index, _)) = self;
        index
    }

    fn under_lambda(self) -> Self {
        match self {
            Self::Raise(index, by) => Self::Raise(index + 1, by),
            Self::Put(index, term) => Self::Put(index + 1, term),
        }
    }
}

pub struct Calculator<'a> {
    system: &'a System,
    pub(super) store: NormalFormStore,
    pub(super) arithmetic: Arithmetic,
    /// The normal form of each rule, or `None` from when it is begun.
    rules: FxHashMap<u32, Option<NormalFormId>>,
    changed: FxHashMap<(NormalFormId, Change), NormalFormId>,
    /// What [`Self::as_chain`] gives for the results of chains.
    chains: FxHashMap<NormalFormId, (Number, NormalFormId, NormalFormId)>,
    pub(super) steps: u64,
    /// Is told how many words of long numbers have been made, and says whether the limits allow that.
    pay: &'a mut dyn FnMut(usize) -> bool,
    nesting: u32,
}

impl<'a> Calculator<'a> {
    /// A number over 2 to `max_power` is only estimated. Arithmetic takes none of the `steps`, or a number
    /// just under that size would fail where smaller and larger ones succeed.
    pub fn new(
        system: &'a System,
        steps: u64,
        max_power: u32,
        pay: &'a mut dyn FnMut(usize) -> bool,
    ) -> Self {
        Self {
            system,
            store: NormalFormStore::default(),
            arithmetic: Arithmetic::new(max_power),
            rules: FxHashMap::default(),
            changed: FxHashMap::default(),
            chains: FxHashMap::default(),
            steps,
            pay,
            nesting: 0,
        }
    }

    pub(super) fn node(&self, id: NormalFormId) -> NormalNode {
        self.store.node(id)
    }

    /// Does one step, which may recurse.
    pub(super) fn step<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let words = std::mem::take(&mut self.arithmetic.work) as usize;
        let may_go_on = self.nesting < MAX_NESTING && (words == 0 || (self.pay)(words));
        self.steps = self.steps.checked_sub(1).filter(|_| may_go_on)?;
        self.nesting += 1;
        let result = work(self);
        self.nesting -= 1;
        result
    }

    pub(super) fn program(&mut self) -> Option<NormalFormId> {
        self.rule(&self.system.program)
    }

    /// Gives `None` also for a combinator that leads to itself.
    fn combinator(&mut self, head: u32) -> Option<NormalFormId> {
        if let Some(&known) = self.rules.get(&head) {
            return known;
        }
        self.rules.insert(head, None);
        let form = self.step(|this| this.rule(&this.system.rules[head as usize]));
        self.rules.insert(head, form);
        form
    }

    fn rule(&mut self, rule: &Rule) -> Option<NormalFormId> {
        let parameters = (0..rule.arity).rev().map(|index| self.variable(index));
        let mut slots: Vec<NormalFormId> = parameters.collect::<Option<_>>()?;
        let form = |this: &mut Self, slots: &[NormalFormId], part: RulePart| match part {
            RulePart::Slot(nth) => Some(slots[nth as usize]),
            RulePart::Head(head) => this.combinator(head),
            RulePart::Variable => None,
        };
        for &[function, argument] in &rule.applications {
            let (function, argument) =
                (form(self, &slots, function)?, form(self, &slots, argument)?);
            slots.push(self.apply_in_chain(function, argument)?);
        }
        let body = form(self, &slots, rule.result)?;
        Some((0..rule.arity).fold(body, |body, _| self.store.add(NormalNode::Lam(body))))
    }

    /// Counts the calls in `f (f (f x))` and makes them all at once, as if a numeral had been applied to `f`. If
    /// `f` is `λx.g (g x)`, they count as calls of `g`. So a numeral that the optimiser has unrolled does no harm.
    fn apply_in_chain(
        &mut self,
        mut function: NormalFormId,
        mut argument: NormalFormId,
    ) -> Option<NormalFormId> {
        let mut times = Number::from(1_u8);
        if let NormalNode::Lam(body) = self.node(function)
            && let Some((count, inner, start)) = self.as_chain(body)
            && self.node(start) == NormalNode::Var(0)
            && let Some(inner) = self.lowered(inner)
        {
            (times, function) = (count, inner);
        }
        if let Some((count, same, start)) = self.as_chain(argument)
            && same == function
        {
            (times, argument) = (self.arithmetic.add(&times, &count), start);
        }
        let result = self.repeat(&times, function, argument)?;
        if self.is_lambda(function)
            && (times.small() != Some(1) || !self.chains.contains_key(&result))
        {
            self.chains.insert(result, (times, function, argument));
        }
        Some(result)
    }

    /// A count, a function and a start, where applying the function so often to the start gives `term`.
    fn as_chain(&self, term: NormalFormId) -> Option<(Number, NormalFormId, NormalFormId)> {
        match (self.chains.get(&term), self.node(term)) {
            (None, NormalNode::Repeat(count, function, start)) => {
                Some((self.store.number(count), function, start))
            }
            (known, _) => known.cloned(),
        }
    }

    fn variable(&mut self, index: u32) -> Option<NormalFormId> {
        (index < MAX_INDEX).then(|| self.store.add(NormalNode::Var(index)))
    }

    fn apply(&mut self, function: NormalFormId, argument: NormalFormId) -> Option<NormalFormId> {
        self.step(|this| match this.node(function) {
            NormalNode::Lam(body) => this.change(body, Change::Put(0, argument)),
            NormalNode::Repeat(count, inner, start) if this.is_lambda(function) => {
                let rest = this.arithmetic.subtract(&this.store.number(count), 1);
                let rest = this.repeat(&rest, inner, start)?;
                let function = this.apply(inner, rest)?;
                this.apply(function, argument)
            }
            _ => Some(this.joined(&1_u8.into(), function, argument)),
        })
    }

    fn is_lambda(&self, term: NormalFormId) -> bool {
        self.store.facts(term).head.is_none()
    }

    /// The function so many times over, where that is a normal form as it stands.
    fn joined(
        &mut self,
        times: &Number,
        function: NormalFormId,
        start: NormalFormId,
    ) -> NormalFormId {
        let (times, start) = match self.node(start) {
            NormalNode::App(same, start) if same == function => {
                (self.arithmetic.add(times, &1_u8.into()), start)
            }
            NormalNode::Repeat(count, same, start) if same == function => {
                (self.arithmetic.add(times, &self.store.number(count)), start)
            }
            _ if times.small() == Some(1) => {
                return self.store.add(NormalNode::App(function, start));
            }
            _ => (times.clone(), start),
        };
        let count = self.store.count(&times);
        self.store.add(NormalNode::Repeat(count, function, start))
    }

    fn change(&mut self, term: NormalFormId, change: Change) -> Option<NormalFormId> {
        if self
            .store
            .facts(term)
            .free
            .unbounded_shr(change.least_index())
            == 0
        {
            return Some(term);
        } else if let Some(&known) = self.changed.get(&(term, change)) {
            return Some(known);
        }
        let changed = self.step(|this| match (this.node(term), change) {
            (NormalNode::Var(index), Change::Raise(_, by)) => this.variable(index + by),
            (NormalNode::Var(index), Change::Put(own, new)) if index == own => {
                this.raised(new, own)
            }
            (NormalNode::Var(index), Change::Put(..)) => this.variable(index - 1),
            (NormalNode::Lam(body), _) => {
                let body = this.change(body, change.under_lambda())?;
                Some(this.store.add(NormalNode::Lam(body)))
            }
            (NormalNode::App(function, argument), _) => {
                let (function, argument) = (
                    this.change(function, change)?,
                    this.change(argument, change)?,
                );
                this.apply(function, argument)
            }
            (NormalNode::Repeat(count, function, start), _) => {
                let (function, start) =
                    (this.change(function, change)?, this.change(start, change)?);
                this.repeat(&this.store.number(count), function, start)
            }
        })?;
        self.changed.insert((term, change), changed);
        Some(changed)
    }

    fn raised(&mut self, term: NormalFormId, by: u32) -> Option<NormalFormId> {
        match by {
            0 => Some(term),
            _ => self.change(term, Change::Raise(0, by)),
        }
    }

    /// The term outside its nearest lambda, if it does not use that one's variable.
    fn lowered(&mut self, term: NormalFormId) -> Option<NormalFormId> {
        (self.store.facts(term).free & 1 == 0).then_some(())?;
        self.change(term, Change::Put(0, term))
    }

    /// The value of a Church numeral from two on.
    fn numeral(&self, term: NormalFormId) -> Option<Number> {
        if let NormalNode::Lam(inner) = self.node(term)
            && let NormalNode::Lam(body) = self.node(inner)
            && let NormalNode::Repeat(count, function, start) = self.node(body)
            && (self.node(function), self.node(start)) == (NormalNode::Var(1), NormalNode::Var(0))
        {
            return Some(self.store.number(count));
        }
        None
    }

    /// Applies the function so many times, which must be once at least.
    fn repeat(
        &mut self,
        times: &Number,
        function: NormalFormId,
        start: NormalFormId,
    ) -> Option<NormalFormId> {
        if times.small() == Some(1) {
            return self.apply(function, start);
        }
        self.step(|this| {
            let NormalNode::Lam(body) = this.node(function) else {
                return match this.is_lambda(function) {
                    true => this.turn(times, function, start),
                    false => Some(this.joined(times, function, start)),
                };
            };
            let facts = *this.store.facts(body);
            match facts.node {
                _ if facts.free & 1 == 0 => return this.lowered(body),
                NormalNode::Var(_) => return Some(start),
                NormalNode::App(inner, last) | NormalNode::Repeat(_, inner, last)
                    if this.node(last) == NormalNode::Var(0)
                        && this.store.facts(inner).free & 1 == 0 =>
                {
                    let times = match facts.node {
                        NormalNode::Repeat(count, ..) => {
                            this.arithmetic.multiply(times, &this.store.number(count))
                        }
                        _ => times.clone(),
                    };
                    let inner = this.lowered(inner)?;
                    return this.repeat(&times, inner, start);
                }
                _ => {}
            }
            if let Some(base) = this.numeral(function) {
                let times = this.arithmetic.power(&base, times);
                let (start, variable) = (this.raised(start, 1)?, this.variable(0)?);
                let body = this.repeat(&times, start, variable)?;
                Some(this.store.add(NormalNode::Lam(body)))
            } else if times.small().is_none_or(|times| times > TURNS)
                && (facts.applied & 1 == 0 || !this.is_lambda(body) && !this.is_lambda(start))
            {
                Some(this.joined(times, function, start))
            } else {
                this.turn(times, function, start)
            }
        })
    }

    /// Likewise, for a function that computes with its argument.
    fn turn(
        &mut self,
        times: &Number,
        function: NormalFormId,
        start: NormalFormId,
    ) -> Option<NormalFormId> {
        let mut values = vec![start];
        for turn in 1..=TURNS {
            let value = self.apply(function, values[values.len() - 1])?;
            if times.small() == Some(turn) {
                return Some(value);
            }
            let rest = self.arithmetic.subtract(times, turn);
            if let Some(first) = values.iter().position(|earlier| *earlier == value) {
                let period = values.len() - first;
                let beyond = if period == 1 {
                    0
                } else {
                    usize::try_from(rest.exact()? % period).ok()?
                };
                return Some(values[first + beyond]);
            }
            values.push(value);
        }
        let rest = self.arithmetic.subtract(times, TURNS);
        let mut value = values[values.len() - 1];
        let rest = rest.exact()?;
        if rest.bit(0) {
            value = self.apply(function, value)?;
        }
        if rest.bits() < 2 {
            return Some(value);
        }
        let (inner, variable) = (self.raised(function, 1)?, self.variable(0)?);
        let once = self.apply(inner, variable)?;
        let body = self.apply(inner, once)?;
        let twice = self.store.add(NormalNode::Lam(body));
        self.repeat(&(rest >> 1_u8).into(), twice, value)
    }
}
