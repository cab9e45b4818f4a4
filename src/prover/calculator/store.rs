//! Normal forms with de Bruijn indices, each stored once.

use std::rc::Rc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::number::Number;

pub type NormalFormId = u32;

/// A count in the store. Two that are huge may be equal and yet differ here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Count(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NormalNode {
    Var(u32),
    Lam(NormalFormId),
    App(NormalFormId, NormalFormId),
    /// A function applied at least twice to a start. Writing that out makes no redex beyond those calls.
    Repeat(Count, NormalFormId, NormalFormId),
}

/// Indices are kept below this, so that a set of them fits a word.
pub const MAX_INDEX: u32 = u128::BITS;

#[derive(Clone, Copy)]
pub struct Facts {
    pub node: NormalNode,
    /// A bit for each free index, and for each that has an argument somewhere.
    pub free: u128,
    pub applied: u128,
    /// The index at its head, unless it is a lambda.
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

    /// The node must be a normal form, and its index below [`MAX_INDEX`].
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
