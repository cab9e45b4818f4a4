//! Contexts: pieces of normal form with holes, which can be built from smaller contexts.
//!
//! Sharing subterms cannot compress a numeral, because `f (f (f (f x)))` has no repeated application.
//! Contexts can, because one context may *call* another, which means to use it with its holes filled:
//!
//! ```text
//! C1(f, x) = f (f x)
//! C2(f, x) = C1(f, C1(f, x))      4 calls of f
//! C3(f, x) = C2(f, C2(f, x))      8 calls of f
//! ```
//!
//! Each context can double the size, so a short table describes an exponentially large term. In the
//! literature such a table is a straight-line tree grammar. The term that fills a hole is called a *filler*.

use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

pub const MAX_HOLES: usize = 8;
/// The fewest tokens for which read-back reuses the text of a context or subterm. A shorter one is read as
/// fast as it is looked up. This must exceed the length of every bird, so that a reused text is never part of
/// a bird.
pub const MIN_CONTEXT_TOKENS: u64 = 32;
/// The most bits that the count in [`Context::chain`] may have.
const MAX_CHAIN_BITS: u64 = 4096;

/// The position of a context in [`Contexts`]. A context calls only contexts at earlier positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContextId(pub u32);

impl ContextId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One node of a context. A context is a list of parts in prefix order, as a term is a list of tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Lam,
    App,
    /// A variable, as a de Bruijn index. Its lambda is always in the same context.
    Var(u32),
    Hole(u32),
    /// A use of another context. One term follows for each hole of that context, to fill the hole.
    Call(ContextId),
}

/// A piece of normal form with numbered holes, each of which occurs at least once.
///
/// Filling the holes with normal forms gives a normal form. No redex can arise, because a hole that is
/// applied to arguments, like the first hole in `○ (○ ○)`, is never filled with a lambda.
pub struct Context {
    pub parts: Arc<[Part]>,
    /// The first `captures` holes are filled by the captures of the closure that the context stands for. The
    /// remaining holes are filled by that closure's arguments.
    pub captures: usize,
    /// How many tokens the context has when all the contexts that it calls are written out. Holes are not
    /// counted, and the count saturates.
    pub tokens: u64,
    /// How often each hole occurs when the context is written out. The counts saturate.
    uses: Box<[u64]>,
    /// The numbers of the holes, in the order in which they first occur in the written-out context.
    order: Box<[u8]>,
    /// How many arguments the head of the written-out context has: 2 for `○ a b`. If the head is a hole, any
    /// arguments inside its filler are not counted.
    pub arguments: u64,
    /// `Some(n)` if the context is a chain `f (f (… x))` of `n` calls, where `f` is hole 0 and `x` is hole 1.
    /// It is `None` if `n` has over `MAX_CHAIN_BITS` bits, since a tower has too many contexts to store such
    /// a number for each.
    pub chain: Option<BigUint>,
}

impl Context {
    pub fn holes(&self) -> usize {
        self.uses.len()
    }

    pub fn holes_in_order(&self) -> &[u8] {
        &self.order
    }

    /// The length of the written-out context in tokens, with each occurrence of a hole counted as one token.
    pub fn length(&self) -> u64 {
        let uses = self.uses.iter().copied();
        uses.fold(self.tokens, u64::saturating_add)
    }

    /// Whether this context has a length of at least `min_tokens`, and at least twice the tokens of every
    /// context that it calls. Where the counts have saturated, it must call saturated contexts at least
    /// twice.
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

/// A hash-consed table of contexts: adding an equal context again returns the same [`ContextId`].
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

    /// Every context, in the order of their [`ContextId`]s.
    pub fn all(&self) -> &[Context] {
        &self.list
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Makes a [`Context`] from `parts`, and computes its counts, without adding it to the table. It has
    /// `captures + parameters` holes.
    pub fn describe(&self, parts: &[Part], captures: usize, parameters: usize) -> Context {
        let (mut tokens, mut uses) = (0_u64, vec![0_u64; captures + parameters]);
        // For each subterm of `parts` that is still to be read: how many copies of it the written-out context
        // has.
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

    /// If `parts` only applies hole 0 to hole 1 repeatedly, returns the number of calls. See
    /// [`Context::chain`].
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

    /// Consumes one term from `parts`, and returns its holes in the order in which they first occur when it
    /// is written out.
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

    /// Returns the parts of the context `id`, with every `Part::Call` expanded. Use it only on a short
    /// context: it recurses once for each level of calls, and a short context has few levels.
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
    /// How many subterms follow this part. For a `Call` it returns 0, although the terms for its holes follow
    /// it.
    pub fn children(self) -> usize {
        match self {
            Self::Lam => 1,
            Self::App => 2,
            _ => 0,
        }
    }
}

/// Iterates over `parts`, each paired with the number of lambdas that enclose it. `parts` must contain no
/// `Part::Call`.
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

/// Appends `context` to `out`, with hole `n` replaced by `fillers[n]`. A filler's free de Bruijn indices are
/// raised by the number of the context's lambdas around the hole.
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
