//! Hash-consed normal forms with de Bruijn indices: equal nodes are stored once, and have the same id.

use std::rc::Rc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::number::Number;

pub type NormalFormId = u32;

/// The number of repetitions in a `Repeat` node, as an index into `NormalFormStore::numbers`. Equal exact
/// numbers share an index. Each `Number::Huge` gets a new one, since equal bounds do not show that two
/// numbers are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Count(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NormalNode {
    Var(u32),
    Lam(NormalFormId),
    App(NormalFormId, NormalFormId),
    /// `Repeat(n, f, start)` is `f` applied n times to `start`, where n is at least 2: `Repeat(3, f, x)` is
    /// `f (f (f x))`. `f` may be a lambda, but only if contracting these n calls creates no further redex.
    Repeat(Count, NormalFormId, NormalFormId),
}

/// Every de Bruijn index must be below this, so that a set of indices fits the bits of a `u128`.
pub const MAX_INDEX: u32 = u128::BITS;

/// A node, and what is known about the variables of the term that it stands for.
#[derive(Clone, Copy)]
pub struct Facts {
    pub node: NormalNode,
    /// Bit i is set if the variable with de Bruijn index i is free in the term.
    pub free: u128,
    /// Bit i is set if the free variable with index i is applied to an argument somewhere in the term.
    /// Putting a lambda in its place would then create a redex.
    pub applied: u128,
    /// The de Bruijn index of the variable at the head of the term, or `None` if the term is a lambda.
    pub head: Option<u32>,
}

#[derive(Default)]
pub struct NormalFormStore {
    facts: Vec<Facts>,
    ids: FxHashMap<NormalNode, NormalFormId>,
    numbers: Vec<Number>,
    counts: FxHashMap<Rc<BigUint>, Count>,
}

impl NormalFormStore {
    pub fn facts(&self, id: NormalFormId) -> &Facts {
        &self.facts[id as usize]
    }

    pub fn node(&self, id: NormalFormId) -> NormalNode {
        self.facts(id).node
    }

    pub fn number(&self, count: Count) -> Number {
        self.numbers[count.0 as usize].clone()
    }

    pub fn count(&mut self, number: &Number) -> Count {
        let new = Count(self.numbers.len() as u32);
        let count = match number {
            Number::Exact(value) => *self.counts.entry(Rc::clone(value)).or_insert(new),
            Number::Huge(_) => new,
        };
        self.numbers.extend((count == new).then(|| number.clone()));
        count
    }

    /// Returns the id of `node`, and stores the node if it is new. It must be a normal form, and if it is a
    /// variable, its index must be below [`MAX_INDEX`].
    pub fn add(&mut self, node: NormalNode) -> NormalFormId {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let bit = |index: Option<u32>| index.map_or(0, |index| 1 << index);
        let (free, applied, head) = match node {
            NormalNode::Var(index) => (1 << index, 0, Some(index)),
            NormalNode::Lam(body) => (
                self.facts(body).free >> 1,
                self.facts(body).applied >> 1,
                None,
            ),
            NormalNode::App(function, argument) | NormalNode::Repeat(_, function, argument) => {
                let (outer, inner) = (self.facts(function), self.facts(argument));
                let (free, applied) = (outer.free | inner.free, outer.applied | inner.applied);
                match outer.node {
                    NormalNode::Lam(body) => {
                        let body = self.facts(body);
                        let head = body
                            .head
                            .and_then(|head| head.checked_sub(1).or(inner.head));
                        let filled = if body.applied & 1 == 1 {
                            bit(inner.head) | bit(head)
                        } else {
                            0
                        };
                        (free, applied | filled, head)
                    }
                    _ => (free, applied | bit(outer.head), outer.head),
                }
            }
        };
        self.facts.push(Facts {
            node,
            free,
            applied,
            head,
        });
        self.ids.insert(node, self.facts.len() as NormalFormId - 1);
        self.facts.len() as NormalFormId - 1
    }
}
