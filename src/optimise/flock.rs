//! Contracts a Birb program, from its middle outward.
//!
//! A transpiler builds its tree by putting 🐧, 🕊 and 🦅 on the left, each of which keeps the flock inside it
//! waiting for a few birds from the right. A stack of those is much quicker than making and contracting each.

use super::contract::{Contractor, Handle};
use crate::term::Combinator as Bird;

/// `bird X given…`, where X is all of the flock that lies further in.
struct WaitingBird {
    bird: Bird,
    /// How many of `given` there are, and how many it takes before its last argument.
    count: u8,
    wanted: u8,
    given: [Handle; 3],
}

struct FlockContractor<'a> {
    birds: &'a mut Contractor,
    innermost: Handle,
    waiting: Vec<WaitingBird>,
    /// Arguments that the flock gets after the one that it is being given.
    further: Vec<Handle>,
}

pub fn read_flock(birds: &mut Contractor, flock: &[Bird]) -> Handle {
    let (lefts, rest) = flock.split_at(flock.len() / 2);
    let mut reader = FlockContractor {
        innermost: birds.bird(rest[0]),
        birds,
        waiting: Vec::new(),
        further: Vec::new(),
    };
    let mut rights = rest[1..].iter();
    for &left in lefts.iter().rev() {
        reader.put_before(left);
        if let Some(&right) = rights.next() {
            reader.give(reader.birds.bird(right));
        }
    }
    reader.whole()
}

impl FlockContractor<'_> {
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

    /// Applies the flock so far to one more argument.
    #[inline(always)]
    fn give(&mut self, mut argument: Handle) {
        loop {
            match self.waiting.last_mut() {
                None => self.innermost = self.birds.apply(self.innermost, argument),
                Some(outer) if outer.count < outer.wanted => {
                    outer.given[usize::from(outer.count)] = argument;
                    outer.count += 1;
                }
                // 🐧 X a z = X (a z), 🕊 X a b z = X a (b z), and 🦅 X a b c z = X a (b c z).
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

    /// The flock so far, as one term.
    #[inline(always)]
    fn whole(&mut self) -> Handle {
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
