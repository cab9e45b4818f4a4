//! Contexts: pieces of normal form with holes, which are made of smaller ones.
//!
//! A numeral has no repeated subterm, but it is `f (f ○)` inside itself, and that inside itself, and
//! so on. So a table of a few contexts describes a term of any size.

use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

pub const MAX_HOLES: usize = 8;
/// A shorter context is read as fast as it is looked up. Every bird is shorter.
pub const MIN_CONTEXT_TOKENS: u64 = 32;
const MAX_CHAIN_BITS: u64 = 4096;

/// A position in a table of contexts. A context calls only earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContextId(pub u32);

impl ContextId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Like a token, in prefix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Lam,
    App,
    /// The de Bruijn index of a lambda in the same context.
    Var(u32),
    Hole(u32),
    /// Followed by a term for each of that context's holes.
    Call(ContextId),
}

/// Every hole occurs in it. Filling them with normal forms gives a normal form, because what fills
/// a hole that is applied is never a lambda.
pub struct Context {
    pub parts: Arc<[Part]>,
    /// How many of the holes, from the first, its closure fills itself. The rest are parameters.
    pub captures: usize,
    /// Once it is written out: its tokens, and how often each hole occurs. Both saturate.
    pub tokens: u64,
    uses: Box<[u64]>,
    /// The holes in the order in which they first occur.
    order: Box<[u8]>,
    /// How many arguments its head has, not counting any that a hole brings.
    pub arguments: u64,
    /// If it only applies its first hole to its second, over and over: how often. Since a tower has
    /// very many contexts, this is left out where it has very many digits.
    pub chain: Option<BigUint>,
}

impl Context {
    pub fn holes(&self) -> usize {
        self.uses.len()
    }

    pub fn holes_in_order(&self) -> &[u8] {
        &self.order
    }

    /// Its tokens, with one for each hole.
    pub fn length(&self) -> u64 {
        let uses = self.uses.iter().copied();
        uses.fold(self.tokens, u64::saturating_add)
    }

    /// Whether it is long enough, and at least twice as long as any that it calls.
    pub fn is_worth_adding(&self, contexts: &Contexts, min_tokens: u64) -> bool {
        let called = || self.callees().map(|id| contexts.get(id).tokens);
        let has_grown = match called().max() {
            Some(u64::MAX) => called().filter(|tokens| *tokens == u64::MAX).count() > 1,
            longest => self.tokens >= longest.unwrap_or(1).saturating_mul(2),
        };
        has_grown && self.length() >= min_tokens
    }

    pub fn callees(&self) -> impl Iterator<Item = ContextId> {
        self.parts.iter().filter_map(|part| match part {
            Part::Call(id) => Some(*id),
            _ => None,
        })
    }
}

#[derive(Default)]
pub struct Contexts {
    list: Vec<Context>,
    distinct: FxHashMap<(Arc<[Part]>, usize), ContextId>,
    bytes: usize,
}

impl Contexts {
    pub fn get(&self, id: ContextId) -> &Context {
        &self.list[id.index()]
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn describe(&self, parts: &[Part], captures: usize, parameters: usize) -> Context {
        let (mut tokens, mut uses) = (0_u64, vec![0_u64; captures + parameters]);
        // How often each term that is still to come occurs.
        let mut pending = vec![1_u64];
        for &part in parts {
            let count = pending.pop().expect("the parts are one term");
            let mut own = count;
            match part {
                Part::Lam => pending.push(count),
                Part::App => pending.extend([count; 2]),
                Part::Var(_) => {}
                Part::Hole(hole) => {
                    uses[hole as usize] = uses[hole as usize].saturating_add(count);
                    own = 0;
                }
                Part::Call(id) => {
                    let inner = self.get(id);
                    pending.extend(inner.uses.iter().rev().map(|n| n.saturating_mul(count)));
                    own = inner.tokens.saturating_mul(count);
                }
            }
            tokens = tokens.saturating_add(own);
        }
        let spine = parts.iter().take_while(|part| **part == Part::App).count();
        Context {
            parts: parts.into(),
            captures,
            tokens,
            order: self.order_of(&mut parts.iter()).into(),
            arguments: match parts[spine] {
                Part::Call(id) => self.get(id).arguments.saturating_add(spine as u64),
                _ => spine as u64,
            },
            chain: self.chain_of(parts).filter(|_| captures == 1),
            uses: uses.into(),
        }
    }

    fn chain_of(&self, parts: &[Part]) -> Option<BigUint> {
        let (links, [Part::Hole(1)]) = parts.as_chunks::<2>() else {
            return None;
        };
        let mut length = BigUint::ZERO;
        for link in links {
            match link {
                [Part::App, Part::Hole(0)] => length += 1_u8,
                [Part::Call(id), Part::Hole(0)] => length += self.get(*id).chain.as_ref()?,
                _ => return None,
            }
        }
        (length.bits() <= MAX_CHAIN_BITS).then_some(length)
    }

    /// The holes of the term that `parts` starts with, in the order in which they first occur.
    fn order_of(&self, parts: &mut std::slice::Iter<Part>) -> Vec<u8> {
        let (mut order, mut missing) = (Vec::new(), 1);
        while missing > 0 {
            let part = *parts.next().expect("the parts are one term");
            missing = missing + part.children() - 1;
            let found = match part {
                Part::Hole(hole) => vec![hole as u8],
                Part::Call(id) => {
                    let callee = self.get(id);
                    let fillers: Vec<Vec<u8>> =
                        (0..callee.holes()).map(|_| self.order_of(parts)).collect();
                    let holes = callee.order.iter().map(|hole| usize::from(*hole));
                    holes.flat_map(|hole| &fillers[hole]).copied().collect()
                }
                _ => continue,
            };
            for hole in found {
                if !order.contains(&hole) {
                    order.push(hole);
                }
            }
        }
        order
    }

    pub fn add(&mut self, context: Context) -> ContextId {
        let key = (Arc::clone(&context.parts), context.captures);
        *self.distinct.entry(key).or_insert_with(|| {
            self.bytes += 256 + size_of_val(&*context.parts);
            self.bytes += context
                .chain
                .as_ref()
                .map_or(0, |chain| chain.bits() as usize / 8);
            self.list.push(context);
            ContextId(self.list.len() as u32 - 1)
        })
    }

    /// The context without calls. It should be short, and then its calls nest only a few deep.
    pub fn written_out(&self, id: ContextId) -> Vec<Part> {
        let mut callees = FxHashMap::default();
        self.write_term(&mut self.get(id).parts.iter(), &mut callees)
    }

    fn write_term(
        &self,
        parts: &mut std::slice::Iter<Part>,
        callees: &mut FxHashMap<ContextId, Vec<Part>>,
    ) -> Vec<Part> {
        let (mut written, mut missing) = (Vec::new(), 1);
        while missing > 0 {
            match *parts.next().expect("the parts are one term") {
                Part::Call(id) => {
                    let fillers: Vec<Vec<Part>> = (0..self.get(id).holes())
                        .map(|_| self.write_term(parts, callees))
                        .collect();
                    let callee = callees.entry(id).or_insert_with(|| self.written_out(id));
                    fill(callee, &fillers, &mut written);
                    missing -= 1;
                }
                part => {
                    written.push(part);
                    missing = missing + part.children() - 1;
                }
            }
        }
        written
    }
}

impl Part {
    /// The fillers of a call are not counted.
    pub fn children(self) -> usize {
        match self {
            Self::Lam => 1,
            Self::App => 2,
            _ => 0,
        }
    }
}

/// Each part of a term without calls, with how many of the term's lambdas enclose it.
pub fn with_depths(parts: &[Part]) -> impl Iterator<Item = (Part, u32)> {
    let (mut depth, mut arguments) = (0, Vec::new());
    parts.iter().map(move |&part| {
        let own = depth;
        match part {
            Part::Lam => depth += 1,
            Part::App => arguments.push(depth),
            _ => depth = arguments.pop().unwrap_or(0),
        }
        (part, own)
    })
}

fn fill(context: &[Part], fillers: &[Vec<Part>], out: &mut Vec<Part>) {
    for (part, depth) in with_depths(context) {
        match part {
            Part::Hole(hole) if depth == 0 => out.extend_from_slice(&fillers[hole as usize]),
            Part::Hole(hole) => out.extend(with_depths(&fillers[hole as usize]).map(
                |(part, bound)| match part {
                    Part::Var(index) if index >= bound => Part::Var(index + depth),
                    _ => part,
                },
            )),
            _ => out.push(part),
        }
    }
}
