//! Proofs by an exact repeat.
//!
//! This rewrites combinators in normal order, over terms that are stored once each, so a repeat is
//! seen at once. All variables are one symbol, since no reduction can tell them apart.

use rustc_hash::FxHashMap;

use super::rules::{Rule, RulePart, System};
use super::tuning::KEPT_TERMS;

/// The first nodes are the combinators, in the order of their rules, and the next is the variable.
type TermId = u32;

const UNKNOWN: TermId = TermId::MAX;
const IN_PROGRESS: TermId = TermId::MAX - 1;
/// More arguments than a variable can ever be given.
const NEVER: i32 = i32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endless {
    /// It never even shows a variable at its head. Such terms can all stand in for each other.
    Unsolvable,
    /// Part of it has no normal form.
    InPart,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum VisitState {
    No,
    OnPath,
    Done,
}

#[derive(Clone, Copy)]
struct Stored {
    function: TermId,
    argument: TermId,
    head: TermId,
    /// How many more arguments the head needs. Below 1, there is a redex.
    lacks: i32,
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

/// How a proof ends.
#[derive(Clone, Copy)]
struct RepeatProof {
    endless: Endless,
    /// Whether a reduction repeats, and not just the result, so that nothing more is ever printed.
    spins: bool,
}

#[derive(Default)]
pub struct Prover {
    /// For each rule, the argument from the last that is its whole body, if it is that simple.
    selected: Vec<Option<u32>>,
    variable: TermId,
    nodes: Vec<Stored>,
    applications: FxHashMap<(TermId, TermId), TermId>,
    frames: Vec<RewriteFrame>,
    slots: Vec<TermId>,
    /// Terms to normalise, and with `true`, terms whose normalisation ends there.
    goals: Vec<(TermId, bool)>,
    steps: u64,
    forgets_arguments: bool,
}

impl Prover {
    /// Tries for a proof within `steps`.
    pub fn prove(&mut self, system: &System, steps: u64) -> Option<Endless> {
        self.attempt(system, steps).map(|proof| proof.endless)
    }

    /// Whether the program provably gets to a point where it goes on for ever without output.
    pub fn spins(&mut self, system: &System, steps: u64) -> bool {
        self.attempt(system, steps).is_some_and(|proof| proof.spins)
    }

    /// First forgets the arguments of variables, and then does not.
    fn attempt(&mut self, system: &System, steps: u64) -> Option<RepeatProof> {
        [true, false].into_iter().find_map(|forgets_arguments| {
            self.start(&system.rules);
            (self.steps, self.forgets_arguments) = (steps, forgets_arguments);
            let term = self.instantiate(&system.program);
            self.normalise(&system.rules, term)
        })
    }

    fn start(&mut self, rules: &[Rule]) {
        // Clearing a table takes time in its capacity, which one long attempt can leave large.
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
        // Left in place, these would pile up around an argument and hide its repeats.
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

    /// A rule's body, over the arguments in the slots.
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
