//! The reader that compares.
//!
//! Both values are evaluated to their heads, and if those agree, their arguments are compared in turn.
//! A pair is skipped if it is one value twice, or the same as a pair whose comparison is over, since a
//! difference there would have ended the walk. Pairs of objects are noted, so the time follows the
//! shared graphs. Pairs that are only made alike are noted as far as the ration of fingerprints goes.

use super::pair::{Pair, TermHead};
use super::trail::{Move, Trail};
use crate::error::Result;
use crate::machine::{Fingerprint, Host, Location, Machine, ValueHead, Wish, variables};
use crate::readback::memo::{Memo, cache_bytes};
use crate::readback::tuning::{
    FIRST_PAIRS_CACHE, LARGE_CACHE, MIN_SKIPPED_SPINE, NODES_PER_REPEAT, NOTED_STRIDE,
    PAIR_BYTES_PER_HEAP_WORD, PAIR_BYTES_PER_WAITING,
};
use crate::readback::walk::{NormalFormReader, Parts, Walk};

/// The first place where two terms differ, in the order in which they are written.
pub struct Mismatch {
    pub trail: Trail,
    /// How many lambdas enclose it.
    pub depth: u32,
    pub heads: [TermHead; 2],
}

#[derive(Clone, Copy)]
struct PairPlace {
    depth: u32,
    /// The length of the trail to the term that the pair is part of, and the move from there.
    parent: usize,
    last_move: Option<Move>,
    /// The comparer's clock when the task was made.
    time: u64,
}

/// The comparison of a pair. It is over once the task that waited next under it has begun, so no
/// list of those under way is needed, which would grow along every long list.
#[derive(Clone, Copy)]
struct PairVisit {
    waiting: usize,
    time: u64,
}

/// A visit, and for a call whose arguments were paired, how many it has.
type Seen = (PairVisit, Option<u64>);

struct Comparer {
    is_up_to_eta: bool,
    trail: Trail,
    /// Counts the pairs that have been opened.
    clock: u64,
    /// Counts those of their arguments too.
    pairs: usize,
    /// How many tasks waited when the last pair with parts was opened, and for how many before it that was so.
    streak: (usize, usize),
    objects: Memo<[Location; 2], Seen>,
    alike: Memo<[Fingerprint; 2], PairVisit>,
    /// Of the call that is being opened: functions inside it, each with how many arguments are outside that.
    inner_calls: Vec<([Location; 2], usize)>,
    /// Of the call that was opened last: how many of its pairs fill holes, and how many arguments come before the rest.
    holes: usize,
    passed: u64,
    difference: Option<(u32, [TermHead; 2])>,
}

/// Compares the two values on top, of which the upper is the first.
pub fn compare(
    machine: &mut Machine,
    host: &mut impl Host,
    is_up_to_eta: bool,
) -> Result<Option<Mismatch>> {
    machine.wish(Wish::Calls);
    let mut comparer = Comparer {
        is_up_to_eta,
        trail: Trail::new(machine.account()),
        clock: 0,
        pairs: 0,
        streak: (0, 0),
        objects: Memo::new(machine.account(), 0),
        alike: Memo::new(machine.account(), LARGE_CACHE),
        inner_calls: Vec::new(),
        holes: 0,
        passed: 0,
        difference: None,
    };
    let top = comparer.place(0, None);
    Walk::new(machine, host, true).run(&mut comparer, top)?;
    let trail = comparer.trail;
    Ok(comparer.difference.map(|(depth, heads)| Mismatch {
        trail,
        depth,
        heads,
    }))
}

impl<H: Host> NormalFormReader<H> for Comparer {
    type Place = PairPlace;
    type Note = ();
    const WIDTH: usize = 2;

    fn open(&mut self, walk: &mut Walk<H, Self>, place: PairPlace) -> Result<Parts<PairPlace>> {
        self.clock += 1;
        self.trail.truncate(place.parent);
        if let Some(last_move) = place.last_move {
            let next = walk
                .waiting()
                .checked_sub(1)
                .and_then(|under| walk.waiting_place(under));
            self.trail
                .extend(last_move, next.map_or(0, |next| next.parent))?;
        }
        // One thunk twice is not evaluated.
        let [first, second] = locations(walk.machine);
        if first != second {
            force_both(walk)?;
        }
        let key @ [first, second] = locations(walk.machine);
        if first == second
            || self
                .objects
                .get(&key)
                .is_some_and(|seen| is_over(walk, seen.0))
        {
            walk.machine.discard_many(2);
            return Ok(Parts::None);
        }
        let (parts, arguments) = self.match_heads(walk, place.depth)?;
        if !matches!(parts, Parts::None) && self.is_worth_noting(walk.waiting()) {
            let needed = PAIR_BYTES_PER_HEAP_WORD.saturating_mul(walk.machine.heap_words());
            let earned = self
                .pairs
                .max(PAIR_BYTES_PER_WAITING.saturating_mul(walk.waiting()));
            let wanted = FIRST_PAIRS_CACHE + needed.min(earned);
            self.objects.max_bytes = cache_bytes(walk.machine.account(), wanted);
            self.objects
                .insert(key, (self.visit(walk.waiting()), arguments));
        }
        Ok(parts)
    }

    fn argument(&self, place: PairPlace, nth: usize) -> PairPlace {
        let last_move = Some(match nth.checked_sub(self.holes) {
            Some(further) => Move::Argument(self.passed.saturating_add(further as u64 + 1)),
            None => Move::Hole,
        });
        PairPlace { last_move, ..place }
    }

    fn may_recall(&self, shape: Option<ValueHead>) -> bool {
        !matches!(shape, Some(ValueHead::Variable(_) | ValueHead::Free(_)))
    }

    fn recall(&mut self, walk: &mut Walk<H, Self>, _: PairPlace) -> Result<bool> {
        let key = [walk.take_fingerprint(), walk.take_fingerprint()];
        let is_equal = key[0] == key[1]
            || self
                .alike
                .get(&key)
                .is_some_and(|visit| is_over(walk, visit));
        if is_equal {
            walk.machine.discard_many(2);
            walk.reward(NODES_PER_REPEAT);
        } else {
            self.alike.insert(key, self.visit(walk.waiting()));
        }
        Ok(is_equal)
    }
}

fn locations(machine: &Machine) -> [Location; 2] {
    [0, 1].map(|side| Location::of(machine, side))
}

/// Of so many pairs on top, it makes one value twice of each that is like the pair before it. As in
/// `n (t l n) (t l n)`, that is the usual way for work to double at each level, and it needs no table.
fn skip_twins(machine: &mut Machine, count: usize) {
    for first in (2..2 * count).step_by(2).rev() {
        if (first..first + 2).all(|above| Fingerprint::is_shared_by(machine, [above, above - 2])) {
            machine.copy_over(first + 1, first);
        }
    }
}

fn force_both<H: Host>(walk: &mut Walk<H, Comparer>) -> Result<()> {
    for _ in 0..2 {
        walk.machine.force(walk.host)?;
        walk.machine.raise(1);
    }
    Ok(())
}

fn is_over<H: Host>(walk: &Walk<H, Comparer>, visit: PairVisit) -> bool {
    let next = visit.waiting.checked_sub(1);
    next.is_some_and(|under| {
        walk.waiting_place(under)
            .is_none_or(|next| next.time > visit.time)
    })
}

impl Comparer {
    /// Along a chain of last parts, a few pairs are enough to end a second visit soon. Noting all would push
    /// out the chain's own start.
    fn is_worth_noting(&mut self, waiting: usize) -> bool {
        let length = if waiting == self.streak.0 {
            self.streak.1 + 1
        } else {
            0
        };
        self.streak = (waiting, length);
        length < NOTED_STRIDE || length.is_multiple_of(NOTED_STRIDE)
    }

    fn place(&self, depth: u32, last_move: Option<Move>) -> PairPlace {
        PairPlace {
            depth,
            parent: self.trail.len(),
            last_move,
            time: self.clock,
        }
    }

    fn visit(&self, waiting: usize) -> PairVisit {
        PairVisit {
            waiting,
            time: self.clock,
        }
    }

    /// Deals with the outside of the forced pair on top. For a call, it also returns how many arguments that has.
    fn match_heads<H: Host>(
        &mut self,
        walk: &mut Walk<H, Self>,
        depth: u32,
    ) -> Result<(Parts<PairPlace>, Option<u64>)> {
        let heads = loop {
            if let Some(count) = self.pair_arguments(walk)? {
                let arguments = self.passed.saturating_add((count - self.holes) as u64);
                let parts = if count == 0 {
                    Parts::None
                } else {
                    Parts::Arguments(count, self.place(depth, None))
                };
                return Ok((parts, Some(arguments)));
            }
            let mut pair = Pair {
                machine: walk.machine,
                host: walk.host,
            };
            // Finding a head takes time in its arguments, of which each η step adds one.
            let is_lambda = |side: &usize| {
                matches!(
                    pair.machine.peek(*side),
                    Some(ValueHead::Closure(_) | ValueHead::Partial)
                )
            };
            let lambdas = (0..2).filter(is_lambda).count();
            if lambdas == 2 || lambdas == 1 && self.is_up_to_eta {
                let variable = variables(depth, 1)?;
                let inside = self.place(variable.end, Some(Move::Body));
                return Ok((Parts::Body(variable, inside), None));
            }
            let heads = [pair.head(0)?.0, pair.head(1)?.0];
            let tokens = heads.map(|head| match head {
                TermHead::Call(ValueHead::Context(id), _) => {
                    Some(pair.machine.contexts().get(id).tokens)
                }
                _ => None,
            });
            if tokens == [None, None] {
                break heads;
            }
            if let Some(variable) = pair.common_chain()? {
                self.trail.pass_chain(pair.pass_chains(variable)?)?;
                return Ok((Parts::Same(self.place(depth, None)), None));
            }
            pair.expand(usize::from(tokens[0] < tokens[1]))?;
            force_both(walk)?;
        };
        self.difference = Some((depth, heads));
        walk.stop();
        Ok((Parts::None, None))
    }

    /// If both values have one head and equally many arguments, replaces them by the pairs of arguments
    /// that must be compared, the first on top, and returns how many those are.
    fn pair_arguments<H: Host>(&mut self, walk: &mut Walk<H, Self>) -> Result<Option<usize>> {
        let bottom = walk.machine.depth();
        walk.machine.rearrange(0, [1, 0])?;
        self.inner_calls.clear();
        let mut count = 0;
        let start = loop {
            let shapes = [walk.machine.peek(0), walk.machine.peek(1)];
            if shapes != [Some(ValueHead::Stuck); 2] {
                break self.common_head(walk.machine, shapes, count);
            }
            // Many calls may share a long start, as in `t t`, where `t` is such a call again.
            if count >= MIN_SKIPPED_SPINE {
                let key = locations(walk.machine);
                if let Some((visit, Some(arguments))) = self.objects.get(&key)
                    && is_over(walk, visit)
                {
                    break Some((Vec::new(), arguments));
                }
                self.inner_calls
                    .extend(count.is_power_of_two().then_some((key, count)));
            }
            walk.machine.split_both()?;
            count += 1;
        };
        walk.machine.owe(4 * count);
        self.pairs = self.pairs.saturating_add(1 + count);
        let Some((hole_order, passed)) = start else {
            walk.machine.discard_many(walk.machine.depth() - bottom);
            return Ok(None);
        };
        (self.holes, self.passed) = (hole_order.len(), passed);
        let order = hole_order
            .into_iter()
            .map(usize::from)
            .chain(self.holes..count);
        walk.machine.rearrange(
            2 * count + 4,
            order.rev().flat_map(|nth| [2 * nth + 3, 2 * nth + 2]),
        )?;
        skip_twins(walk.machine, count);
        for &(key, outside) in &self.inner_calls {
            // A context that lacks some of its fillers is no term.
            if let Some(inside) = (count - outside).checked_sub(self.holes) {
                let arguments = Some(passed.saturating_add(inside as u64));
                self.objects
                    .insert(key, (self.visit(walk.waiting() + outside), arguments));
            }
        }
        Ok(Some(count))
    }

    /// If the two heads are the same: the order in which its holes occur, and how many arguments it has of its own.
    fn common_head(
        &self,
        machine: &Machine,
        shapes: [Option<ValueHead>; 2],
        count: usize,
    ) -> Option<(Vec<u8>, u64)> {
        match shapes[0].filter(|_| shapes[0] == shapes[1])? {
            ValueHead::Variable(_) | ValueHead::Free(_) => Some((Vec::new(), 0)),
            ValueHead::Context(id) => {
                let context = machine.contexts().get(id);
                // A chain is passed by its length instead, which tells more exactly where a difference is.
                let is_chain = context.chain.is_some() && count == 2;
                (!is_chain).then(|| (context.holes_in_order().to_vec(), context.arguments))
            }
            _ => None,
        }
    }
}
