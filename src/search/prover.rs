//! Proofs that a program has no normal form. `docs/search.md` states the rules and why they hold.
//!
//! The prover rewrites birds in normal order, over terms that are stored once each, so a repeat is
//! seen at once. All variables are one symbol, since no reduction can tell them apart.

use rustc_hash::FxHashMap;

use super::run::{BIRDS, goes_left};
use crate::term::{Combinator, Token};

type Id = u32;

/// The birds are the first nodes, and this is the next.
const VARIABLE: Id = BIRDS as Id;
const UNKNOWN: Id = Id::MAX;
const IN_PROGRESS: Id = Id::MAX - 1;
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
enum Visit {
    No,
    OnPath,
    Done,
}

#[derive(Clone, Copy)]
struct Node {
    function: Id,
    argument: Id,
    head: Id,
    /// How many more arguments the head needs. Below 1, there is a redex.
    lacks: i32,
    weak_head: Id,
    visit: Visit,
}

enum Frame {
    Update(Id),
    Apply(Id),
}

enum Stop {
    Repeats,
    OutOfSteps,
}

#[derive(Default)]
pub struct Prover {
    nodes: Vec<Node>,
    applications: FxHashMap<(Id, Id), Id>,
    frames: Vec<Frame>,
    operands: Vec<Id>,
    /// Terms to normalise, and with `true`, terms whose normalisation ends there.
    goals: Vec<(Id, bool)>,
    steps: u64,
    forgets_arguments: bool,
}

impl Prover {
    /// Tries for a proof within `steps`, first forgetting the arguments of variables and then not.
    pub fn prove(&mut self, run: &[Combinator], steps: u64) -> Option<Endless> {
        [true, false].into_iter().find_map(|forgets_arguments| {
            self.clear();
            (self.steps, self.forgets_arguments) = (steps, forgets_arguments);
            let mut term = run[0].index() as Id;
            for (position, bird) in run
                .iter()
                .map(|bird| bird.index() as Id)
                .enumerate()
                .skip(1)
            {
                term = if goes_left(position) {
                    self.apply(bird, term)
                } else {
                    self.apply(term, bird)
                };
            }
            self.normalise(term)
        })
    }

    fn clear(&mut self) {
        // Clearing a table takes time in its capacity, which one long attempt can leave large.
        if self.applications.capacity() > 2048 {
            self.applications = FxHashMap::default();
        }
        self.applications.clear();
        self.frames.clear();
        self.goals.clear();
        self.nodes.clear();
        self.nodes.extend((0..=VARIABLE).map(|head| {
            let lacks = if head == VARIABLE {
                NEVER
            } else {
                Combinator::from_index(head as usize).arity() as i32
            };
            Node {
                function: UNKNOWN,
                argument: UNKNOWN,
                head,
                lacks,
                weak_head: UNKNOWN,
                visit: Visit::No,
            }
        }));
    }

    fn node(&mut self, id: Id) -> &mut Node {
        &mut self.nodes[id as usize]
    }

    fn apply(&mut self, function: Id, argument: Id) -> Id {
        let Node {
            head,
            lacks,
            argument: earlier,
            ..
        } = *self.node(function);
        // Left in place, these would pile up around an argument and hide its repeats.
        match lacks {
            1 if head == Combinator::I.index() as Id => return argument,
            1 if head == Combinator::K.index() as Id => return earlier,
            _ => {}
        }
        *self
            .applications
            .entry((function, argument))
            .or_insert_with(|| {
                self.nodes.push(Node {
                    function,
                    argument,
                    head,
                    lacks: lacks - 1,
                    weak_head: UNKNOWN,
                    visit: Visit::No,
                });
                self.nodes.len() as Id - 1
            })
    }

    fn step(&mut self) -> Result<(), Stop> {
        self.steps = self.steps.checked_sub(1).ok_or(Stop::OutOfSteps)?;
        Ok(())
    }

    fn contract(&mut self, redex: Id) -> Id {
        let bird = Combinator::from_index(self.node(redex).head as usize);
        let mut arguments = [VARIABLE; 5];
        let mut spine = redex;
        for slot in &mut arguments[..bird.arity()] {
            let Node {
                function, argument, ..
            } = *self.node(spine);
            let reduced = Some(self.node(argument).weak_head)
                .filter(|known| *known < IN_PROGRESS)
                .unwrap_or(argument);
            if !self.forgets_arguments || self.node(reduced).head != VARIABLE {
                *slot = reduced;
            }
            spine = function;
        }
        if bird == Combinator::DODO {
            let again = self.apply(spine, arguments[0]);
            return self.apply(arguments[0], again);
        }
        for token in bird.body().iter().rev() {
            let mut operand = || self.operands.pop().expect("a bird's body is a term");
            let built = match token {
                Token::Var(index) => arguments[*index as usize],
                _ => {
                    let (function, argument) = (operand(), operand());
                    self.apply(function, argument)
                }
            };
            self.operands.push(built);
        }
        self.operands.pop().expect("a bird's body is a term")
    }

    fn weak_head_form(&mut self, mut term: Id) -> Result<Id, Stop> {
        loop {
            let node = *self.node(term);
            if node.lacks > 0 {
                match self.frames.pop() {
                    None => return Ok(term),
                    Some(Frame::Update(waiting)) => self.node(waiting).weak_head = term,
                    Some(Frame::Apply(argument)) => term = self.apply(term, argument),
                }
                continue;
            }
            term = match node.weak_head {
                IN_PROGRESS => return Err(Stop::Repeats),
                UNKNOWN => {
                    self.step()?;
                    self.node(term).weak_head = IN_PROGRESS;
                    self.frames.push(Frame::Update(term));
                    if node.lacks == 0 {
                        self.contract(term)
                    } else {
                        self.frames.push(Frame::Apply(node.argument));
                        node.function
                    }
                }
                known => known,
            };
        }
    }

    fn normalise(&mut self, term: Id) -> Option<Endless> {
        let mut verdict = Endless::Unsolvable;
        self.goals.push((term, false));
        while let Some((goal, has_ended)) = self.goals.pop() {
            if has_ended {
                self.node(goal).visit = Visit::Done;
                continue;
            }
            let mut form = match self.step().and_then(|()| self.weak_head_form(goal)) {
                Ok(form) => form,
                Err(Stop::Repeats) => return Some(verdict),
                Err(Stop::OutOfSteps) => return None,
            };
            match self.node(form).visit {
                Visit::OnPath => return Some(verdict),
                Visit::Done => continue,
                Visit::No => self.node(form).visit = Visit::OnPath,
            }
            self.goals.push((form, true));
            if self.node(form).head != VARIABLE {
                let opened = self.apply(form, VARIABLE);
                self.goals.push((opened, false));
                continue;
            }
            verdict = Endless::InPart;
            while form != VARIABLE {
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
    use crate::search::run::from_text;

    fn proof(program: &str) -> Option<Endless> {
        Prover::default().prove(&from_text(program), 1000)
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
