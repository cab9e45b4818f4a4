//! Contracts the birds of a Birb program, reading the flock from its middle outward.
//!
//! Each step outward turns the inner flock `X` into `left X right`. A transpiler builds its tree by putting
//! 🐧, 🕊 and 🦅 on the left. Each of those collects a few birds from the right, and then passes them on to `X`:
//!
//! ```text
//! 🐧 X a z       becomes   X (a z)
//! 🕊 X a b z     becomes   X a (b z)
//! 🦅 X a b c z   becomes   X a (b c z)
//! ```
//!
//! These three birds wait on a stack until they have their arguments, which is much faster than building each
//! application and then contracting it. Any other bird takes the general way, through [`Contractor::apply`].

use super::contract::{BirdTerm, Contractor};
use crate::term::Combinator as Bird;

/// A 🐧, 🕊 or 🦅 that still lacks arguments. It stands for the term `bird X given…`, where `X` is the inner
/// flock to its right.
struct WaitingBird {
    bird: Bird,
    /// How many entries of `given` are filled.
    count: u8,
    /// How many entries of `given` the bird needs before its last argument: 1 for 🐧, 2 for 🕊 and 3 for 🦅.
    wanted: u8,
    given: [BirdTerm; 3],
}

struct FlockContractor<'a> {
    birds: &'a mut Contractor,
    /// The contracted inner flock that lies inside all the `waiting` birds.
    innermost: BirdTerm,
    waiting: Vec<WaitingBird>,
    /// A stack of arguments that `give` has yet to apply the flock to, after the current argument.
    further: Vec<BirdTerm>,
}

pub fn read_flock(birds: &mut Contractor, flock: &[Bird]) -> BirdTerm {
    let (lefts, rest) = flock.split_at(flock.len() / 2);
    let mut contractor = FlockContractor {
        innermost: birds.bird(rest[0]),
        birds,
        waiting: Vec::new(),
        further: Vec::new(),
    };
    let mut rights = rest[1..].iter();
    for &left in lefts.iter().rev() {
        contractor.put_before(left);
        if let Some(&right) = rights.next() {
            contractor.give(contractor.birds.bird(right));
        }
    }
    contractor.whole()
}

impl FlockContractor<'_> {
    /// Replaces the flock `X` that has been read so far by `bird X`.
    #[inline(always)]
    fn put_before(&mut self, bird: Bird) {
        let wanted = match bird {
            Bird::I => return,
            Bird::B => 1,
            Bird::DOVE => 2,
            Bird::EAGLE => 3,
            _ => {
                let whole = self.whole();
                self.innermost = self.birds.apply(self.birds.bird(bird), whole);
                return;
            }
        };
        self.waiting.push(WaitingBird {
            bird,
            count: 0,
            wanted,
            given: [self.innermost; 3],
        });
    }

    /// Replaces the flock `X` that has been read so far by `X argument`.
    #[inline(always)]
    fn give(&mut self, mut argument: BirdTerm) {
        loop {
            match self.waiting.last_mut() {
                None => self.innermost = self.birds.apply(self.innermost, argument),
                Some(outer) if outer.count < outer.wanted => {
                    outer.given[usize::from(outer.count)] = argument;
                    outer.count += 1;
                }
                // `argument` is the bird's last argument `z`, so the bird's rule applies:
                // `🐧 X a z = X (a z)`, `🕊 X a b z = X a (b z)` or `🦅 X a b c z = X a (b c z)`.
                Some(&mut WaitingBird {
                    wanted,
                    given: [first, second, third],
                    ..
                }) => {
                    self.waiting.pop();
                    let function = match wanted {
                        1 => first,
                        2 => second,
                        _ => self.birds.apply(second, third),
                    };
                    argument = self.birds.apply(function, argument);
                    if wanted > 1 {
                        self.further.push(std::mem::replace(&mut argument, first));
                    }
                    continue;
                }
            }
            match self.further.pop() {
                Some(next) => argument = next,
                None => return,
            }
        }
    }

    /// Returns the flock that has been read so far as one term, in which the `waiting` birds have become
    /// ordinary partial applications.
    #[inline(always)]
    fn whole(&mut self) -> BirdTerm {
        if !self.waiting.is_empty() {
            self.stop_waiting();
        }
        self.innermost
    }

    #[inline(never)]
    fn stop_waiting(&mut self) {
        for outer in self.waiting.drain(..) {
            let arguments = [self.innermost].into_iter().chain(outer.given);
            let arguments = arguments.take(1 + usize::from(outer.count));
            self.innermost = arguments.fold(self.birds.bird(outer.bird), |function, argument| {
                self.birds.apply(function, argument)
            });
        }
    }
}
