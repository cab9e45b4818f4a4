//! Writes a tree of birds as a staggered flock.
//!
//! A flock grows by a bird on each side: X becomes `left X right`. Read X as a tree with holes, which
//! are filled in prefix order, each leaf after its hole has been split into applications:
//!
//! | move | effect |
//! | --- | --- |
//! | 🐦 X b, 🕊 X b, 🦅 X b | fill the hole with b, and split the next one 0, 1 or 2 times |
//! | 🐧 X b | split the hole, and fill its function with b |
//! | 🦅 X 🐦 | after a split, split once more: the first split becomes `🐦 hole` |
//! | 🐦🦆 X 🐧🐧, 🕊🦆 X 🐧🐧, 🦅🦆 X 🐧🐧 | split the hole 2, 3 or 4 times |
//!
//! The cheapest sequence of moves follows from dynamic programming over how many splits each move
//! leaves done for the next leaf.

use crate::term::{Combinator as Bird, Token};

/// The left birds that split the next hole 0, 1 and 2 times.
const SPLITTERS: [Bird; 3] = [Bird::I, Bird::DOVE, Bird::EAGLE];

/// A left and a right bird.
type BirdPair = (Bird, Bird);

/// The cheapest moves from `done` splits to `wanted`, if there are any.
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

/// How one leaf is placed: twice the splits that the move before left done, plus 1 if a 🐧 does the last
/// split along with the fill.
type Placing = u8;

/// A tree of birds: each leaf in prefix order, and how many applications come just before it.
#[derive(Default)]
pub struct Leaves {
    birds: Vec<Bird>,
    splits: Vec<u32>,
}

/// The tokens are applications and Birb's birds.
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

/// For each number of splits that the last move left done, the fewest moves so far, above the least of those.
type MoveCounts = [Option<u32>; 3];

/// The costs after one more leaf, and how to place it for each of them.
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

pub fn arrange(Leaves { birds, splits }: Leaves) -> Vec<Bird> {
    // Few steps differ, so each is worked out once: for each state, and each small number of splits.
    const KEPT_SPLITS: usize = 16;
    /// The next state, and the placings that lead to it.
    type Step = (usize, [Placing; 3]);
    let mut states: Vec<MoveCounts> = vec![[Some(0), None, None]];
    let mut steps: Vec<[Option<Step>; KEPT_SPLITS]> = vec![[None; KEPT_SPLITS]];
    let (mut state, mut choices) = (0, Vec::with_capacity(birds.len()));
    // The first leaf is the middle of the flock, and its arguments are holes already.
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

    // From the last move back to the first, which is from the outside in.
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
