//! Cycle detection: proves that a program has no normal form by finding a term that repeats exactly.
//!
//! [`Prover`] rewrites combinators in normal order (leftmost outermost first), and looks for two kinds of
//! cycle:
//!
//! ```text
//! M a = a a            M M  →  M M            evaluating `M M` needs the value of `M M`
//! U a b = b (a a b)    U U  →  \b.b (U U b)   the normal form of `U U b` would contain itself
//! ```
//!
//! Terms are hash-consed, so equal terms have the same id and a repeat is seen at once. All variables are one
//! symbol, since no reduction can tell them apart.
//!
//! A program whose terms grow for ever has no exact repeat, and is left to [`table`](super::table).

use rustc_hash::FxHashMap;

use super::rules::{Rule, RulePart, System};
use super::tuning::KEPT_TERMS;

/// An index into `Prover::nodes`. With n rules, ids 0 to n − 1 are their combinators, id n is the one symbol
/// that stands for all variables, and higher ids are applications.
type TermId = u32;

const UNKNOWN: TermId = TermId::MAX;
const IN_PROGRESS: TermId = TermId::MAX - 1;
/// The arity that is given to the variable. No term has this many arguments, so a term with the variable at
/// its head is never taken for a redex.
const NEVER: i32 = i32::MAX;

/// The way in which a term fails to have a normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endless {
    /// The term never gets a variable at its head, as with `(\x.x x) (\x.x x)`. Replacing one unsolvable term
    /// by another never changes the normal form of a program.
    Unsolvable,
    /// The term gets a variable at its head, but an argument of that variable has no normal form, as in
    /// `\f.f ((\x.x x) (\x.x x))`.
    InPart,
}

/// How far `Prover::normalise` has got with a term. Meeting a term that is `OnPath`, which means that its
/// parts are still being normalised, shows that its normal form would contain itself.
#[derive(Clone, Copy, PartialEq, Eq)]
enum VisitState {
    No,
    OnPath,
    Done,
}

/// A hash-consed term. In a combinator or the variable, `function` and `argument` are `UNKNOWN`.
#[derive(Clone, Copy)]
struct Stored {
    function: TermId,
    argument: TermId,
    head: TermId,
    /// The arity of `head` minus the number of arguments that it has. At 0 the term is a redex, and below 0
    /// it is a redex applied to further arguments.
    lacks: i32,
    /// The term's weak head normal form. It is `UNKNOWN` before evaluation, and `IN_PROGRESS` during it.
    weak_head: TermId,
    visit: VisitState,
}

enum RewriteFrame {
    Update(TermId),
    Apply(TermId),
}

enum RewriteEnd {
    Repeats,
    OutOfSteps,
}

/// What a successful proof has shown about the program.
#[derive(Clone, Copy)]
struct RepeatProof {
    endless: Endless,
    /// True if evaluating some term needs that term's own value, so that a run would hang and print nothing
    /// more. False if the normal form contains itself, so that a run would print for ever.
    spins: bool,
}

#[derive(Default)]
pub struct Prover {
    /// For each rule, [`Rule::selected`]: if the rule only returns one of its arguments, which one, counting
    /// back from the last. It is `Some(1)` for `K a b = a`.
    selected: Vec<Option<u32>>,
    variable: TermId,
    nodes: Vec<Stored>,
    applications: FxHashMap<(TermId, TermId), TermId>,
    frames: Vec<RewriteFrame>,
    slots: Vec<TermId>,
    /// The stack of a depth-first walk over the normal form. `(term, false)` asks for `term` to be
    /// normalised, and `(term, true)` is popped when all parts of `term` have been normalised.
    goals: Vec<(TermId, bool)>,
    steps: u64,
    /// Whether an argument such as `x a b`, with a variable at its head, is passed to a rule as a bare `x`.
    forgets_arguments: bool,
}

impl Prover {
    /// Tries to prove that the program has no normal form. Returns `None` if no cycle is found within `steps`
    /// steps.
    pub fn prove(&mut self, system: &System, steps: u64) -> Option<Endless> {
        self.attempt(system, steps).map(|proof| proof.endless)
    }

    /// Whether it can be proved, within `steps` steps, that a run of the program hangs at some point and
    /// prints nothing more.
    pub fn spins(&mut self, system: &System, steps: u64) -> bool {
        self.attempt(system, steps).is_some_and(|proof| proof.spins)
    }

    /// Looks for a cycle twice, with `steps` steps each time. The first run passes an argument such as
    /// `x a b` as a bare `x`, which makes more terms equal. The second run keeps `a` and `b`, in case the
    /// cycle is inside one of them.
    fn attempt(&mut self, system: &System, steps: u64) -> Option<RepeatProof> {
        [true, false].into_iter().find_map(|forgets_arguments| {
            self.start(&system.rules);
            (self.steps, self.forgets_arguments) = (steps, forgets_arguments);
            let term = self.instantiate(&system.program);
            self.normalise(&system.rules, term)
        })
    }

    fn start(&mut self, rules: &[Rule]) {
        // Clearing a hash map takes time in proportion to its capacity. So a map that one long attempt has
        // made large is freed, or it would slow down every later attempt.
        if self.applications.capacity() > KEPT_TERMS {
            self.applications = FxHashMap::default();
        }
        self.applications.clear();
        self.frames.clear();
        self.goals.clear();
        self.slots.clear();
        self.selected.clear();
        self.selected.extend(rules.iter().map(Rule::selected));
        self.variable = rules.len() as TermId;
        let arities = rules.iter().map(|rule| rule.arity as i32).chain([NEVER]);
        self.nodes.clear();
        self.nodes
            .extend((0..).zip(arities).map(|(head, lacks)| Stored {
                function: UNKNOWN,
                argument: UNKNOWN,
                head,
                lacks,
                weak_head: UNKNOWN,
                visit: VisitState::No,
            }));
    }

    fn node(&mut self, id: TermId) -> &mut Stored {
        &mut self.nodes[id as usize]
    }

    fn apply(&mut self, function: TermId, argument: TermId) -> TermId {
        let Stored { head, lacks, .. } = *self.node(function);
        // A call that only returns one of its arguments, such as `I a` or `K a b`, is reduced at once.
        // Otherwise `a`, `I a` and `I (I a)` would be different terms, and a repeat of `a` would be missed.
        if lacks == 1
            && let Some(from_last) = self.selected[head as usize]
        {
            let earlier = |(function, _): (TermId, TermId), _| {
                (
                    self.nodes[function as usize].function,
                    self.nodes[function as usize].argument,
                )
            };
            return (0..from_last).fold((function, argument), earlier).1;
        }
        *self
            .applications
            .entry((function, argument))
            .or_insert_with(|| {
                self.nodes.push(Stored {
                    function,
                    argument,
                    head,
                    lacks: lacks - 1,
                    weak_head: UNKNOWN,
                    visit: VisitState::No,
                });
                self.nodes.len() as TermId - 1
            })
    }

    fn step(&mut self) -> Result<(), RewriteEnd> {
        self.steps = self.steps.checked_sub(1).ok_or(RewriteEnd::OutOfSteps)?;
        crate::budget::tick().map_err(|_| RewriteEnd::OutOfSteps)
    }

    fn contract(&mut self, rules: &[Rule], redex: TermId) -> TermId {
        let (head, mut spine) = (self.node(redex).head as usize, redex);
        self.slots.clear();
        for _ in 0..rules[head].arity {
            let Stored {
                function, argument, ..
            } = *self.node(spine);
            let reduced = Some(self.node(argument).weak_head)
                .filter(|known| *known < IN_PROGRESS)
                .unwrap_or(argument);
            let is_forgotten = self.forgets_arguments && self.node(reduced).head == self.variable;
            self.slots
                .push(if is_forgotten { self.variable } else { reduced });
            spine = function;
        }
        self.slots.reverse();
        self.instantiate(&rules[head])
    }

    /// Builds the body of `rule`. The caller has put the rule's arguments in `self.slots`.
    fn instantiate(&mut self, rule: &Rule) -> TermId {
        let id = |prover: &Self, part: RulePart| match part {
            RulePart::Slot(nth) => prover.slots[nth as usize],
            RulePart::Head(head) => head,
            RulePart::Variable => prover.variable,
        };
        for &[function, argument] in &rule.applications {
            let application = self.apply(id(self, function), id(self, argument));
            self.slots.push(application);
        }
        id(self, rule.result)
    }

    /// Evaluates `term` to weak head normal form, and memoises the result for each term on the way. Fails
    /// with `Repeats` if it meets a term whose evaluation is still in progress.
    fn weak_head_form(&mut self, rules: &[Rule], mut term: TermId) -> Result<TermId, RewriteEnd> {
        loop {
            let node = *self.node(term);
            if node.lacks > 0 {
                match self.frames.pop() {
                    None => return Ok(term),
                    Some(RewriteFrame::Update(waiting)) => self.node(waiting).weak_head = term,
                    Some(RewriteFrame::Apply(argument)) => term = self.apply(term, argument),
                }
                continue;
            }
            term = match node.weak_head {
                IN_PROGRESS => return Err(RewriteEnd::Repeats),
                UNKNOWN => {
                    self.step()?;
                    self.node(term).weak_head = IN_PROGRESS;
                    self.frames.push(RewriteFrame::Update(term));
                    if node.lacks == 0 {
                        self.contract(rules, term)
                    } else {
                        self.frames.push(RewriteFrame::Apply(node.argument));
                        node.function
                    }
                }
                known => known,
            };
        }
    }

    /// Walks the normal form of `term` depth first, looking for a cycle. Returns `None` if the normal form is
    /// finite, or if the steps run out.
    fn normalise(&mut self, rules: &[Rule], term: TermId) -> Option<RepeatProof> {
        let mut endless = Endless::Unsolvable;
        self.goals.push((term, false));
        while let Some((goal, has_ended)) = self.goals.pop() {
            if has_ended {
                self.node(goal).visit = VisitState::Done;
                continue;
            }
            let mut form = match self.step().and_then(|()| self.weak_head_form(rules, goal)) {
                Ok(form) => form,
                Err(RewriteEnd::Repeats) => {
                    return Some(RepeatProof {
                        endless,
                        spins: true,
                    });
                }
                Err(RewriteEnd::OutOfSteps) => return None,
            };
            match self.node(form).visit {
                VisitState::OnPath => {
                    return Some(RepeatProof {
                        endless,
                        spins: false,
                    });
                }
                VisitState::Done => continue,
                VisitState::No => self.node(form).visit = VisitState::OnPath,
            }
            self.goals.push((form, true));
            if self.node(form).head != self.variable {
                let opened = self.apply(form, self.variable);
                self.goals.push((opened, false));
                continue;
            }
            endless = Endless::InPart;
            while form > self.variable {
                let node = *self.node(form);
                self.goals.push((node.argument, false));
                form = node.function;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::{Combinator, Family};

    fn proof(program: &str) -> Option<Endless> {
        let birds: Vec<Combinator> = program
            .chars()
            .filter_map(|glyph| Family::Birb.find(glyph))
            .collect();
        let mut system = System::of_birds();
        system.set_flock(&birds, |_| false);
        Prover::default().prove(&system, 1000)
    }

    #[test]
    fn a_head_that_needs_itself_is_unsolvable() {
        assert_eq!(proof("🦜🦜"), Some(Endless::Unsolvable));
        assert_eq!(proof("🦤🐦"), Some(Endless::Unsolvable));
    }

    #[test]
    fn endless_lambdas_are_unsolvable() {
        assert_eq!(proof("🦤🐥"), Some(Endless::Unsolvable));
    }

    #[test]
    fn a_result_that_contains_itself_is_endless_in_part() {
        assert_eq!(proof("🦤"), Some(Endless::InPart));
        assert_eq!(proof("🐤🐤"), Some(Endless::InPart));
    }

    #[test]
    fn forgetting_arguments_finds_a_repeat_that_grows() {
        assert_eq!(proof("🦤🐧"), Some(Endless::Unsolvable));
    }

    #[test]
    fn a_dropped_loop_proves_nothing() {
        assert_eq!(proof("🐥🐦🦤"), None);
    }
}
