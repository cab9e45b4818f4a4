//! Comparing two normal forms side by side, without building either.
//!
//! Both values are evaluated to their heads, and if those agree, their arguments are compared in
//! turn. A pair is skipped if it is one value twice, or like a pair that was found equal.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::Curiosity;
use super::trail::{Move, Trail};
use crate::error::Result;
use crate::machine::{Fingerprint, Host, Machine, Shape};
use crate::term::ContextId;

/// When so many pairs are known, or being compared, they are forgotten.
const MAX_PAIRS: usize = 1 << 16;

/// How a term begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Head {
    Lambda,
    /// A variable or free variable, with so many arguments.
    Call(Shape, usize),
}

/// The first place where two terms differ, in the order in which they are written.
pub struct Mismatch {
    pub trail: Trail,
    /// How many lambdas enclose it.
    pub depth: u32,
    pub heads: [Head; 2],
}

type Pair = [Fingerprint; 2];

/// A pair of values on the machine's stack, the first above the second.
struct Task {
    depth: u32,
    /// The length of the trail to the term that they are part of, and the move from there.
    parent: usize,
    last_move: Option<Move>,
    /// Whether their fingerprints are on top of their stack.
    has_fingerprints: bool,
}

pub struct Comparer<'a, 'p, H> {
    machine: &'a mut Machine<'p>,
    host: &'a mut H,
    is_up_to_eta: bool,
    tasks: Vec<Task>,
    trail: Trail,
    curiosity: Curiosity,
    fingerprints: Vec<Pair>,
    /// The pairs under way, each with how many tasks wait under it, and `nodes` when it began.
    open: Vec<(Pair, usize, u64)>,
    equal: FxHashMap<Pair, u64>,
    /// How many pairs have been compared or skipped. It may wrap.
    nodes: u64,
}

/// Compares the two values on top, of which the upper is the first.
pub fn compare(
    machine: &mut Machine,
    host: &mut impl Host,
    is_up_to_eta: bool,
) -> Result<Option<Mismatch>> {
    machine.allow_contexts();
    let mut comparer = Comparer {
        machine,
        host,
        is_up_to_eta,
        tasks: Vec::new(),
        trail: Trail::default(),
        curiosity: Curiosity::default(),
        fingerprints: Vec::new(),
        open: Vec::new(),
        equal: FxHashMap::default(),
        nodes: 0,
    };
    comparer.schedule(0, [None].into_iter());
    while let Some(task) = comparer.tasks.pop() {
        if !comparer.begin(&task)
            && let Some(heads) = comparer.compare_heads(task.depth)?
        {
            return Ok(Some(Mismatch {
                trail: comparer.trail,
                depth: task.depth,
                heads,
            }));
        }
    }
    Ok(None)
}

impl<H: Host> Comparer<'_, '_, H> {
    /// Adds a task for each pair on top, where `moves` starts with the topmost.
    fn schedule(
        &mut self,
        depth: u32,
        moves: impl DoubleEndedIterator<Item = Option<Move>> + ExactSizeIterator,
    ) {
        let has_fingerprints = self.curiosity.allows(2 * moves.len());
        for (nth, last_move) in moves.enumerate().rev() {
            if has_fingerprints {
                let pair = [0, 1].map(|side| self.machine.fingerprint(2 * nth + side));
                self.fingerprints.push(pair);
            }
            self.tasks.push(Task {
                depth,
                parent: self.trail.len(),
                last_move,
                has_fingerprints,
            });
        }
    }

    /// Goes to a task's place, and returns whether it could be skipped.
    fn begin(&mut self, task: &Task) -> bool {
        while let Some((pair, _, start)) = self.open.pop_if(|open| open.1 > self.tasks.len()) {
            self.equal.insert(pair, self.nodes.wrapping_sub(start));
        }
        if self.equal.len().max(self.open.len()) > MAX_PAIRS {
            self.equal.clear();
            self.open.clear();
        }
        self.trail.truncate(task.parent);
        if let Some(last_move) = task.last_move {
            self.extend_trail(last_move, 1_u8.into());
        }
        self.nodes = self.nodes.wrapping_add(1);
        let pairs = self.fingerprints.capacity() + self.open.capacity() + self.equal.capacity();
        self.machine.charge(
            size_of_val(&*self.tasks) + self.trail.bytes() + (size_of::<Pair>() + 16) * pairs,
        );
        let pair = self.fingerprints.pop_if(|_| task.has_fingerprints);
        let skipped = match pair {
            Some([first, second]) if first == second => Some(1),
            Some(pair) => self.equal.get(&pair).copied(),
            None => self.machine.has_one_object_twice().then_some(1),
        };
        match skipped {
            Some(nodes) => {
                self.machine.rearrange(2, []);
                self.curiosity.reward(nodes);
                self.nodes = self.nodes.wrapping_add(nodes);
            }
            None => self
                .open
                .extend(pair.map(|pair| (pair, self.tasks.len(), self.nodes))),
        }
        skipped.is_some()
    }

    fn extend_trail(&mut self, last_move: Move, count: BigUint) {
        let fixed = self.tasks.last().map_or(0, |waiting| waiting.parent);
        self.trail.extend(last_move, count, fixed);
    }

    /// Forces the value with `above` others over it, and pushes its arguments, or for a function itself.
    fn spread(&mut self, above: usize) -> Result<(Shape, usize)> {
        self.machine.push_copy(self.machine.depth() - 1 - above);
        let (head, arguments) = self.machine.unwind(self.host)?;
        if let Shape::Context(_) = head {
            self.machine.discard();
        }
        Ok((head, arguments))
    }

    /// Replaces the pair on top by pairs of its parts, unless its heads differ.
    fn compare_heads(&mut self, depth: u32) -> Result<Option<[Head; 2]>> {
        loop {
            let pair_end = self.machine.depth();
            let first = self.spread(0)?;
            let second = self.spread(self.machine.depth() + 1 - pair_end)?;
            let spread = self.machine.depth() - pair_end;
            let heads = [first, second].map(head_of);
            let is_chain = |id: ContextId| self.machine.contexts().get(id).chain.is_some();
            let is_same_chain =
                matches!(first, (Shape::Context(id), 2) if is_chain(id)) && !self.is_up_to_eta;
            if first == second && heads[0] != Head::Lambda && !is_same_chain {
                self.pair_arguments(first, depth);
                return Ok(None);
            }
            self.machine.rearrange(spread, []);
            let lambdas = heads.iter().filter(|head| **head == Head::Lambda).count();
            if lambdas == 2 || lambdas == 1 && self.is_up_to_eta {
                return self.go_under_lambda(depth).map(|()| None);
            }
            let tokens = [first.0, second.0].map(|head| match head {
                Shape::Context(id) => Some(self.machine.contexts().get(id).tokens),
                _ => None,
            });
            if tokens == [None, None] {
                return Ok(Some(heads));
            } else if !self.is_up_to_eta && lambdas == 0 && self.is_in_chain()? {
                return self.pass_chains(depth);
            }
            self.expand(usize::from(tokens[0] < tokens[1]))?;
        }
    }

    /// The stack has the pair, and the arguments of each.
    fn pair_arguments(&mut self, (head, count): (Shape, usize), depth: u32) {
        let holes = match head {
            Shape::Context(id) => self.machine.contexts().get(id).holes_in_order(),
            _ => &[],
        };
        let order = holes.iter().map(|hole| usize::from(*hole));
        let order = order.chain(holes.len()..count);
        let picks: Vec<usize> = order.rev().flat_map(|nth| [nth, count + nth]).collect();
        let (holes, own_arguments) = (holes.len(), self.own_arguments(head));
        self.machine.rearrange(2 * count + 2, picks);
        let move_to = |nth: usize| {
            Some(match nth.checked_sub(holes) {
                Some(extra) => Move::Argument(own_arguments.saturating_add(extra as u64 + 1)),
                None => Move::Hole,
            })
        };
        self.schedule(depth, (0..count).map(move_to));
    }

    fn own_arguments(&self, head: Shape) -> u64 {
        match head {
            Shape::Context(id) => self.machine.contexts().get(id).arguments,
            _ => 0,
        }
    }

    fn go_under_lambda(&mut self, depth: u32) -> Result<()> {
        let inside = Machine::numbers(depth, 1)?;
        for _ in 0..2 {
            self.machine.apply_to_variables(inside.clone(), self.host)?;
            self.machine.raise(1);
        }
        self.schedule(inside.end, [Some(Move::Body)].into_iter());
        Ok(())
    }

    /// Replaces one of the pair, which is a context, by the same term with smaller ones.
    fn expand(&mut self, side: usize) -> Result<()> {
        self.machine.raise(side);
        if let (Shape::Context(id), count) = self.machine.unwind(self.host)? {
            self.machine.expand_context(id, self.host)?;
            for _ in self.machine.contexts().get(id).holes()..count {
                self.machine.apply(self.host)?;
            }
        }
        self.machine.raise(side);
        Ok(())
    }
}

/// Chains: one variable applied many times over, as in a numeral. Two routes to a numeral seldom cut
/// it into the same contexts, so chains are compared by their lengths.
impl<H: Host> Comparer<'_, '_, H> {
    /// If one of the pair begins with a chain, its variable, and the context if it is one.
    fn chain_of(&mut self, side: usize) -> Result<Option<(Shape, Option<ContextId>)>> {
        let before = self.machine.depth();
        let chain = match self.spread(side)? {
            (variable @ (Shape::Variable(_) | Shape::Free(_)), 1) => Some((variable, None)),
            (Shape::Context(id), 2) if self.machine.contexts().get(id).chain.is_some() => {
                let variable = self.machine.peek(0);
                let variable = variable.filter(|shape| *shape != Shape::Stuck);
                variable.map(|variable| (variable, Some(id)))
            }
            _ => None,
        };
        self.machine.rearrange(self.machine.depth() - before, []);
        Ok(chain)
    }

    fn is_in_chain(&mut self) -> Result<bool> {
        let [first, second] = [self.chain_of(0)?, self.chain_of(1)?].map(|chain| Some(chain?.0));
        Ok(first.is_some() && first == second)
    }

    /// Takes pieces of the chain off whichever of the pair is behind, until they are level again.
    fn pass_chains(&mut self, depth: u32) -> Result<Option<[Head; 2]>> {
        let variable = self.chain_of(0)?.expect("both begin with a chain").0;
        let mut passed = [BigUint::ZERO, BigUint::ZERO];
        loop {
            let side = usize::from(passed[1] < passed[0]);
            match self.chain_of(side)? {
                Some((found, context)) if found == variable => {
                    passed[side] += self.pass_piece(side, context)?
                }
                _ => match self.spread(side)? {
                    (Shape::Context(_), count) => {
                        self.machine.rearrange(count, []);
                        self.expand(side)?;
                    }
                    found => {
                        let mut heads = [Head::Call(variable, 1); 2];
                        heads[side] = head_of(found);
                        self.extend_trail(Move::Argument(1), std::mem::take(&mut passed[side]));
                        return Ok(Some(heads));
                    }
                },
            }
            if passed[0] == passed[1] {
                let [length, _] = passed;
                self.extend_trail(Move::Argument(1), length);
                self.schedule(depth, [None].into_iter());
                return Ok(None);
            }
        }
    }

    fn pass_piece(&mut self, side: usize, context: Option<ContextId>) -> Result<BigUint> {
        self.machine.raise(side);
        self.machine.unwind(self.host)?;
        // A context has its mark and its variable over the rest.
        self.machine.rearrange(context.map_or(0, |_| 2), []);
        self.machine.raise(side);
        let length = context.and_then(|id| self.machine.contexts().get(id).chain.clone());
        Ok(length.unwrap_or(1_u8.into()))
    }
}

fn head_of((shape, arguments): (Shape, usize)) -> Head {
    match shape {
        Shape::Closure(_) | Shape::Partial => Head::Lambda,
        _ => Head::Call(shape, arguments),
    }
}
