//! Writes any tree of birds as a flock, which has no brackets of its own, by dynamic programming.
//!
//! ```text
//! tree:   a (b c)
//! flock:  🐦 🐧 a b c      which is bracketed as  (🐦 ((🐧 a) b)) c,  and reduces to  a (b c)
//! ```
//!
//! A flock grows by *moves*. A move adds a bird on each side, so that the flock X becomes `left X right`.
//! Think of X as an unfinished tree with *holes*, which are the arguments that X still waits for. The leaves
//! of the tree are put into the holes from left to right. To *split* a hole is to make it an application of
//! two holes: one split turns `○` into `○ ○`, and a second turns that into `○ ○ ○`. Before a leaf is placed,
//! the first hole must be split once for each application that comes just before that leaf in prefix order.
//!
//! | moves | effect |
//! | --- | --- |
//! | 🐦 X b, 🕊 X b, 🦅 X b | fill the first hole with b, and split the next hole 0, 1 or 2 times |
//! | 🐧 X b | split the first hole into `b ○` |
//! | 🦅 X 🐦 | if the hole has been split, add one more split: `○ ○` becomes `🐦 (○ ○ ○)` |
//! | 🐦🦆 X 🐧🐧, 🕊🦆 X 🐧🐧, 🦅🦆 X 🐧🐧 | split the first hole 2, 3 or 4 times, in two moves |
//!
//! The move that places one leaf can also do up to two of the splits for the next leaf. [`arrange`] works out
//! the cheapest way to reach each of those three states after each leaf, and so finds the fewest moves.

use crate::term::{Combinator as Bird, Token, stagger};

/// `SPLITTERS[n] X b` gives the flock X the argument `b`, and splits X's next argument n times, into an
/// application of n + 1 parts. For example, `🕊 X b` is `λc d.X b (c d)`.
const SPLITTERS: [Bird; 3] = [Bird::I, Bird::DOVE, Bird::EAGLE];

/// One move: the birds that are added on the left and on the right of the flock.
type BirdPair = (Bird, Bird);

/// Calls `emit` with each of the fewest moves that take the first hole (the flock's next argument) from
/// `done` splits to `wanted` splits. Returns `None` if no moves do that: a split cannot be undone, and none
/// of these moves goes from 0 splits to exactly 1.
fn split_moves(mut done: usize, wanted: usize, mut emit: impl FnMut(BirdPair)) -> Option<()> {
    while done != wanted {
        let missing = wanted.checked_sub(done)?;
        if missing == 1 && done == 0 {
            return None;
        } else if missing == 1 {
            emit((Bird::EAGLE, Bird::I));
            done += 1;
        } else {
            let extra = (missing - 2).min(2);
            emit((Bird::DUCK, Bird::B));
            emit((SPLITTERS[extra], Bird::B));
            done += 2 + extra;
        }
    }
    Some(())
}

/// How one leaf is placed, encoded as `2 * done + by_penguin`. `done` is how many of the leaf's splits the
/// move for the previous leaf has made, from 0 to 2. `by_penguin` is 1 if the move `🐧 X leaf` makes the last
/// split and places the leaf.
type Placing = u8;

/// A tree of birds in prefix order. `birds` has the leaves, and `splits[i]` is the number of application
/// tokens just before leaf i. The tree `a (b c)` has the `splits` 1, 1 and 0.
#[derive(Default)]
pub struct Leaves {
    pub birds: Vec<Bird>,
    splits: Vec<u32>,
}

impl Leaves {
    /// Whether the tree has just the brackets that Birb gives to a row of its leaves, so that `birds` is its flock.
    pub fn is_flock(&self) -> bool {
        let staggered = stagger(self.birds.iter().copied().map(Token::Combinator));
        Self::from_iter(staggered).splits == self.splits
    }
}

/// The tokens must be a tree in prefix order, with only applications and Birb's birds.
impl FromIterator<Token> for Leaves {
    fn from_iter<I: IntoIterator<Item = Token>>(tree: I) -> Self {
        let (mut leaves, mut splits) = (Self::default(), 0);
        for token in tree {
            match token {
                Token::App => splits += 1,
                Token::Combinator(bird) => {
                    leaves.birds.push(bird);
                    leaves.splits.push(std::mem::take(&mut splits));
                }
                _ => unreachable!("the tree has only birds"),
            }
        }
        leaves
    }
}

/// The state of the dynamic programme. Entry n is the fewest moves that place all leaves so far and also make
/// n splits for the next leaf, or `None` if that is impossible. The smallest entry is subtracted from all
/// three, so counts of 7, 7 and 8 are stored as 0, 0 and 1, and only a few distinct states occur.
type MoveCounts = [Option<u32>; 3];

/// One step of the dynamic programme. Given the `costs` before a leaf that needs `splits` splits, returns the
/// costs after that leaf, and for each of the three new costs the [`Placing`] that achieves it.
fn step(costs: MoveCounts, splits: usize) -> (MoveCounts, [Placing; 3]) {
    let (mut next_costs, mut placings): (MoveCounts, _) = ([None; 3], [0; 3]);
    for (done, by_penguin) in (0..3).flat_map(|done| [(done, false), (done, true)]) {
        let Some((mut cost, wanted)) = costs[done].zip(splits.checked_sub(by_penguin.into()))
        else {
            continue;
        };
        if split_moves(done, wanted, |_| cost += 1).is_none() {
            continue;
        }
        for left_done in 0..if by_penguin { 1 } else { 3 } {
            if next_costs[left_done].is_none_or(|best| cost < best) {
                next_costs[left_done] = Some(cost);
                placings[left_done] = 2 * done as u8 + u8::from(by_penguin);
            }
        }
    }
    let least = next_costs.into_iter().flatten().min().unwrap_or(0);
    (next_costs.map(|cost| Some(cost? - least)), placings)
}

/// Returns a flock, in written order, that reduces to the given tree of birds.
pub fn arrange(Leaves { birds, splits }: Leaves) -> Vec<Bird> {
    // `step` is called with few distinct arguments, so its results are memoised in `steps`, for each state
    // and each number of splits below `KEPT_SPLITS`.
    const KEPT_SPLITS: usize = 16;
    /// A memoised result of `step`: the index in `states` of the new costs, and the placings that achieve
    /// them.
    type Step = (usize, [Placing; 3]);
    let mut states: Vec<MoveCounts> = vec![[Some(0), None, None]];
    let mut steps: Vec<[Option<Step>; KEPT_SPLITS]> = vec![[None; KEPT_SPLITS]];
    let (mut state, mut choices) = (0, Vec::with_capacity(birds.len()));
    // The first leaf needs no move. It is the middle bird of the flock, and the flock is applied to its
    // arguments without any splits.
    for splits in splits[1..].iter().map(|splits| *splits as usize) {
        let (next, placings) = steps[state]
            .get(splits)
            .copied()
            .flatten()
            .unwrap_or_else(|| {
                let (costs, placings) = step(states[state], splits);
                let next = states
                    .iter()
                    .position(|known| *known == costs)
                    .unwrap_or_else(|| {
                        states.push(costs);
                        steps.push([None; KEPT_SPLITS]);
                        states.len() - 1
                    });
                if let Some(kept) = steps[state].get_mut(splits) {
                    *kept = Some((next, placings));
                }
                (next, placings)
            });
        state = next;
        choices.push(placings);
    }

    // Follow the recorded choices back from the last leaf to the first. That yields the birds of the flock
    // from the outside in.
    let (mut lefts, mut rights, mut left_done) = (Vec::new(), Vec::new(), 0);
    for ((&bird, &splits), placings) in birds[1..].iter().zip(&splits[1..]).zip(choices).rev() {
        let (done, by_penguin) = (
            usize::from(placings[left_done] / 2),
            placings[left_done] % 2 == 1,
        );
        lefts.push(if by_penguin {
            Bird::B
        } else {
            SPLITTERS[left_done]
        });
        rights.push(bird);
        let start = lefts.len();
        split_moves(
            done,
            splits as usize - usize::from(by_penguin),
            |(left, right)| {
                lefts.push(left);
                rights.push(right);
            },
        );
        lefts[start..].reverse();
        rights[start..].reverse();
        left_done = done;
    }
    lefts.push(birds[0]);
    lefts.extend(rights.into_iter().rev());
    lefts
}
