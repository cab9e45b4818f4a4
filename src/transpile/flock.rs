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
type Move = (Bird, Bird);

/// The cheapest moves from `done` splits to `wanted`, if there are any.
fn split_moves(mut done: usize, wanted: usize, mut emit: impl FnMut(Move)) -> Option<()> {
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

/// How one leaf is placed.
#[derive(Clone, Copy, Default)]
struct Placing {
    /// The splits that the move before left done.
    done: u8,
    /// Whether a 🐧 does the last split along with the fill.
    by_penguin: bool,
}

/// `tree` has only applications and Birb's birds.
pub fn arrange(tree: &[Token]) -> Vec<Bird> {
    // Each leaf, with the applications just before it.
    let leaves: Vec<(Bird, usize)> = tree
        .split_inclusive(|token| *token != Token::App)
        .map(|flock| match flock {
            [splits @ .., Token::Combinator(bird)] => (*bird, splits.len()),
            _ => unreachable!("the tree has only birds"),
        })
        .collect();
    // The first leaf is the middle of the flock, and its arguments are holes already.
    let (middle, rest) = (leaves[0].0, &leaves[1..]);
    let mut costs = [Some(0_usize), None, None];
    let mut choices: Vec<[Placing; 3]> = Vec::with_capacity(rest.len());
    for &(_, splits) in rest {
        let (mut next_costs, mut placings) = ([None; 3], [Placing::default(); 3]);
        for (done, by_penguin) in (0..3).flat_map(|done| [(done, false), (done, true)]) {
            let Some((mut cost, wanted)) = costs[done].zip(splits.checked_sub(by_penguin.into()))
            else {
                continue;
            };
            if split_moves(done, wanted, |_| cost += 1).is_none() {
                continue;
            }
            for left_done in 0..if by_penguin { 1 } else { 3 } {
                if next_costs[left_done].is_none_or(|best| cost + 1 < best) {
                    (next_costs[left_done], placings[left_done]) = (
                        Some(cost + 1),
                        Placing {
                            done: done as u8,
                            by_penguin,
                        },
                    );
                }
            }
        }
        costs = next_costs;
        choices.push(placings);
    }

    // From the last move back to the first, which is from the outside in.
    let mut moves: Vec<Move> = Vec::new();
    let mut left_done = 0;
    for (&(bird, splits), placings) in rest.iter().zip(choices).rev() {
        let Placing { done, by_penguin } = placings[left_done];
        moves.push((
            if by_penguin {
                Bird::B
            } else {
                SPLITTERS[left_done]
            },
            bird,
        ));
        let start = moves.len();
        split_moves(done.into(), splits - usize::from(by_penguin), |step| {
            moves.push(step)
        });
        moves[start..].reverse();
        left_done = done.into();
    }
    let (lefts, rights) = (
        moves.iter().map(|step| step.0),
        moves.iter().rev().map(|step| step.1),
    );
    lefts.chain([middle]).chain(rights).collect()
}
