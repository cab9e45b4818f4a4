//! Hereditary substitution: applies one normal form to another, and returns the normal form of the result.
//!
//! ```text
//! apply(\a.a y, \b.b)  =  y      putting `\b.b` for `a` makes the redex `(\b.b) y`, which is reduced at once
//! ```
//!
//! A function that is applied many times over is handled by arithmetic where possible, in
//! `Calculator::repeat`. The methods return `None` to give up, as when they reach a limit on steps, recursion
//! or memory.

use rustc_hash::FxHashMap;

use super::number::{Arithmetic, Number};
use super::store::{MAX_INDEX, NormalFormId, NormalFormStore, NormalNode};
use crate::prover::rules::{Rule, RulePart, System};
use crate::prover::tuning::{MAX_NESTING, TURNS};

/// An operation on the free de Bruijn indices of a term: a shift or a substitution.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Change {
    /// `Raise(from, by)` is a shift: it adds `by` to each free index that is at least `from`.
    Raise(u32, u32),
    /// `Put(index, term)` is a substitution: it replaces the variable `index` by `term`, and lowers each
    /// higher index by one. `term` comes from outside the `index` lambdas that the substitution has passed,
    /// so its own free indices are raised by `index`.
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
    /// The memoised normal form of each combinator, by the number of its rule. The entry is `None` while the
    /// normal form is being computed, and stays `None` if that fails.
    rules: FxHashMap<u32, Option<NormalFormId>>,
    changed: FxHashMap<(NormalFormId, Change), NormalFormId>,
    /// Maps a term to `(count, function, start)` if [`Self::apply_in_chain`] made the term by applying
    /// `function` to `start`, `count` times over. The normal form itself may not show that.
    chains: FxHashMap<NormalFormId, (Number, NormalFormId, NormalFormId)>,
    pub(super) steps: u64,
    /// A callback that is given the length, in words, of the large numbers computed since its last call. It
    /// returns false if the run's limits do not allow that work, and the calculator then gives up.
    pay: &'a mut dyn FnMut(usize) -> bool,
    nesting: u32,
}

impl<'a> Calculator<'a> {
    /// Makes a calculator that may take `steps` steps. Numbers over 2^`max_power` are only estimated.
    /// Arithmetic is charged to `pay` and not to `steps`. Otherwise a number just under 2^`max_power` would
    /// use up the steps, while smaller numbers and larger, estimated ones would succeed.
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

    /// Runs `work` as one step, one level of recursion deeper. Returns `None` without running it if the steps
    /// are used up, the recursion is too deep, or `pay` refuses the arithmetic done so far.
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

    /// Returns the normal form of the combinator with rule number `head`. Returns `None` at a limit, and also
    /// if the rule is recursive, as `Y f = f (Y f)` is.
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

    /// Applies `function` to `argument`, and merges nested calls of one function. So `f (f (f x))` is
    /// computed as three repetitions of `f`, just as `3 f x` would be. If `f` is `λx.g (g x)`, that counts as
    /// six repetitions of `g`. This recovers a numeral that the optimiser has unrolled into nested calls.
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

    /// Returns `(count, function, start)` if `term` is known to be the result of applying `function` to
    /// `start`, `count` times over. For `f (f (f x))` that is `(3, f, x)`.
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

    /// Builds the node for `function` applied `times` times to `start`, without reducing anything. The caller
    /// must know that the result is a normal form. If `start` is itself a call of `function`, the counts are
    /// added: `f` applied twice to `f x` becomes `Repeat(3, f, x)`.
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

    /// Moves `term` out of the nearest lambda around it, by lowering its free indices by one. Returns `None`
    /// if `term` uses that lambda's variable.
    fn lowered(&mut self, term: NormalFormId) -> Option<NormalFormId> {
        (self.store.facts(term).free & 1 == 0).then_some(())?;
        self.change(term, Change::Put(0, term))
    }

    /// Returns n if `term` is the Church numeral n, and n is at least 2.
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

    /// Returns the normal form of `function` applied `times` times to `start`. `times` must be at least 1.
    /// These functions take a shortcut, however large `times` is:
    ///
    /// - A constant function returns its body, and the identity returns `start`.
    /// - `λx.g (g x)` becomes `2 · times` repetitions of `g`, and likewise for any other number of calls of
    ///   `g`.
    /// - The numeral n becomes the numeral n^`times`, applied to `start`.
    /// - A function whose calls create no further redex, such as a variable, becomes one `Repeat` node.
    ///
    /// Any other function is left to [`Self::turn`].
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

    /// Applies `function` to `start`, `times` times over, where each call needs real reduction. It makes up
    /// to [`TURNS`] single calls. If a value repeats, as with `not`, the cycle gives the answer. Otherwise it
    /// composes `function` with itself and halves the count, as in exponentiation by squaring.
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
