//! The reader that compares two normal forms. This is conversion checking, with memoisation.
//!
//! A *pair* is two values at the same place in the two terms. Both are evaluated to weak head normal form. If
//! their heads agree, their arguments are compared pair by pair. The first difference ends the walk.
//!
//! ```text
//! \x.x a (x b)  and  \x.x a (x c)      differ at: body, argument 2, argument 1
//! ```
//!
//! A pair is skipped if its two values are the same object or have the same structure on the heap, or if the
//! same pair has already been compared to the end. That pair must have been equal, because a difference would
//! have ended the walk. A pair whose comparison is still in progress is never skipped.
//!
//! Pairs are remembered by their addresses, so the time depends on the size of the shared graphs, not of the
//! written-out terms. They are also remembered by their fingerprints, as far as the ration of fingerprints
//! allows, which finds repeats that are separate objects.

use super::pair::{Pair, TermHead};
use super::trail::{Move, Trail};
use crate::error::Result;
use crate::machine::{
    Fingerprint, Host, Location, Machine, StructureComparer, ValueHead, Wish, variables,
};
use crate::readback::memo::{Memo, cache_bytes};
use crate::readback::tuning::{
    FIRST_PAIRS_CACHE, FIRST_STRUCTURE_CREDIT, FREE_STRUCTURE_PAIRS, LARGE_CACHE,
    MIN_SKIPPED_SPINE, NODES_PER_REPEAT, NOTED_STRIDE, PAIR_BYTES_PER_HEAP_WORD,
    PAIR_BYTES_PER_WAITING,
};
use crate::readback::walk::{NormalFormReader, Parts, Walk};

/// The first place where two terms differ, in the order in which they are written.
pub struct Mismatch {
    pub trail: Trail,
    /// The number of lambdas around the place where the terms differ.
    pub depth: u32,
    pub heads: [TermHead; 2],
}

/// Where a pair of values is in the two terms that are being compared.
#[derive(Clone, Copy)]
struct PairPlace {
    depth: u32,
    /// The length that `Comparer::trail`, the path from the root, had at this pair's parent. The path is cut
    /// back to this length when the pair is opened.
    parent: usize,
    /// The move from the parent to this pair, if there is one to add to the trail.
    last_move: Option<Move>,
    /// The value of `Comparer::clock` when the task for this pair was made.
    time: u64,
}

/// Records when the comparison of a pair began: how many tasks were waiting, and the value of
/// `Comparer::clock`.
///
/// The comparison has finished once the topmost of those waiting tasks has started, which [`is_over`] checks.
/// This avoids keeping a stack of unfinished comparisons, which would grow with the length of a list.
#[derive(Clone, Copy)]
struct PairVisit {
    waiting: usize,
    time: u64,
}

/// What is remembered about a pair of objects: when its comparison began, and, if both are calls with the
/// same head, their number of arguments.
type Seen = (PairVisit, Option<u64>);

struct Comparer {
    is_up_to_eta: bool,
    trail: Trail,
    /// The number of pairs that have been opened so far. It serves as a timestamp.
    clock: u64,
    /// The number of pairs of calls examined so far, plus their pairs of arguments. The size limit of
    /// `objects` grows with it.
    pairs: usize,
    /// The number of waiting tasks when the last pair with subterms was opened, and how many such pairs
    /// directly before it had the same number. The second grows as the walk follows last arguments, as along
    /// a list.
    streak: (usize, usize),
    /// The pairs whose comparison has begun, keyed by the addresses of their two objects.
    objects: Memo<[Location; 2], Seen>,
    /// The pairs whose comparison has begun, keyed by the fingerprints of their two values.
    alike: Memo<[Fingerprint; 2], PairVisit>,
    /// Scratch space for `pair_arguments`: pairs of inner applications on the two spines, each with the
    /// number of arguments that follow it. In `f a b c d e`, the inner application `f a` is followed by 4.
    inner_calls: Vec<([Location; 2], usize)>,
    /// For the pair of calls that was opened last: how many of its pairs of arguments fill the holes of a
    /// context.
    holes: usize,
    /// For the pair of calls that was opened last: how many leading arguments are inside its context or were
    /// skipped as equal. The trail numbers the remaining arguments from there.
    passed: u64,
    difference: Option<(u32, [TermHead; 2])>,
    structures: StructureComparer,
    /// How many pairs of objects `structures` may still examine, beyond [`FREE_STRUCTURE_PAIRS`] in each call.
    /// Each pair of values that is opened adds one.
    structure_credit: usize,
}

/// Compares the normal forms of the top two values on the value stack, and returns their first difference, if
/// any. The topmost value is the first term. With `is_up_to_eta`, `\x.f x` counts as equal to `f`.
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
        structures: StructureComparer::default(),
        structure_credit: FIRST_STRUCTURE_CREDIT,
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
        // The structures are compared before forcing, because a thunk may be too costly to evaluate. They
        // are compared again afterwards, because the same may be true of the body of a function.
        let mut is_same = self.have_same_structure(walk.machine);
        if !is_same && [0, 1].iter().any(|side| walk.machine.peek(*side).is_none()) {
            force_both(walk)?;
            is_same = self.have_same_structure(walk.machine);
        }
        let key @ [first, second] = locations(walk.machine);
        if is_same
            || first == second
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

/// Looks through the `count` pairs of arguments on top of the value stack for a pair with the same
/// fingerprints as the pair before it. It overwrites one value of such a pair with the other, so that the
/// pair is skipped as equal.
///
/// This is safe because the earlier pair is compared first. It catches repeated arguments as in
/// `n (t l n) (t l n)`, the usual way for work to double at each level, and it needs no table.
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

/// Whether the comparison recorded in `visit` has finished. It has if the task that was then next in line has
/// left the stack, so that its slot is empty or holds a newer task.
fn is_over<H: Host>(walk: &Walk<H, Comparer>, visit: PairVisit) -> bool {
    let next = visit.waiting.checked_sub(1);
    next.is_some_and(|under| {
        walk.waiting_place(under)
            .is_none_or(|next| next.time > visit.time)
    })
}

impl Comparer {
    /// Whether the top two values are thunks or functions with the same structure. One call spends at most
    /// half of `structure_credit`, so that a call in vain leaves some credit for later pairs.
    fn have_same_structure(&mut self, machine: &Machine) -> bool {
        self.structure_credit = (self.structure_credit + 1).min(FIRST_STRUCTURE_CREDIT);
        if machine.peek(0) == Some(ValueHead::Stuck) {
            return false;
        }
        let kept = self.structure_credit / 2;
        let borrowed = self.structure_credit - kept;
        let mut allowance = borrowed + FREE_STRUCTURE_PAIRS;
        let is_same = (self.structures).are_same(machine, &mut allowance, FREE_STRUCTURE_PAIRS);
        self.structure_credit = kept + allowance.min(borrowed);
        is_same
    }

    /// Whether to record the current pair in `objects`. While the walk follows last arguments, as along a
    /// list, only some pairs are recorded. A second visit soon meets one of those, whereas recording them all
    /// would evict the start of the list from the table.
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

    /// Compares the heads of the two evaluated values on top of the value stack, and returns the parts to
    /// compare next. For two calls with the same head, it also returns their number of arguments. If the
    /// heads differ, it sets `difference` and stops the walk.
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
            // Check for lambdas with `peek` before calling `head`. `head` takes time in proportion to the
            // number of arguments, and each η-expansion adds an argument, so calling it every time would be
            // quadratic.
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

    /// If the top two values are calls with the same head and the same number of arguments, replaces them by
    /// the pairs of arguments that must be compared, with the first pair on top. Returns the number of pairs.
    /// Otherwise it leaves the value stack as it was, and returns `None`.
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
            // Long spines often start with an application that was compared before, as in `t t` where `t` is
            // itself a long call. If this inner pair has already been found equal, its arguments are skipped.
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
            // Record the inner application only if it includes the terms for all the context's holes. With
            // fewer arguments than that, it does not stand for a term.
            if let Some(inside) = (count - outside).checked_sub(self.holes) {
                let arguments = Some(passed.saturating_add(inside as u64));
                self.objects
                    .insert(key, (self.visit(walk.waiting() + outside), arguments));
            }
        }
        Ok(Some(count))
    }

    /// If both `shapes` are the same variable or context, returns the context's holes in the order in which
    /// they occur, and the number of arguments inside the context. A variable has no holes and no such
    /// arguments. `count` is the number of arguments that each head is applied to.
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
                // Leave a chain context to `pass_chains`, which counts its calls and so reports the place of
                // a difference more exactly.
                let is_chain = context.chain.is_some() && count == 2;
                (!is_chain).then(|| (context.holes_in_order().to_vec(), context.arguments))
            }
            _ => None,
        }
    }
}
