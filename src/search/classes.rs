//! Sorts inner flocks into equivalence classes, so that a search extends only one flock of each class.
//!
//! Two flocks with the same normal form can replace each other inside any program, and so can any two
//! unsolvable flocks:
//!
//! ```text
//! 🐦🐦 and 🦜🐦 both normalise to `\a.a`, so 🦉🐦🐦🐥 and 🦉🦜🐦🐥 have the same verdict
//! ```
//!
//! A flock that is not quickly found to have a normal form, or to be unsolvable, gets a class of its own.
//!
//! The classes are built in *layers*, one for each length. An *edge* is a class of one layer with one more
//! bird, and leads to a class of the next layer.

use rustc_hash::FxHashMap;

use super::classify::{Classifier, Likeness};
use super::flock::{BIRDS, extend};
use super::workers::Workers;
use crate::error::Result;
use crate::term::{Combinator, Token};

/// A class of inner flocks, extended by one bird. It is encoded as `class * 15 + bird`, where `class` is an
/// index in the layer of flocks that are one bird shorter.
type Edge = u64;

const EDGES_PER_CHUNK: u64 = 16 * BIRDS;

#[derive(PartialEq, Eq, Hash)]
enum Identity {
    /// The normal form that all flocks of the class have, with one byte for each token.
    NormalForm(Box<[u8]>),
    Unsolvable,
}

/// The classes of the flocks of one length.
#[derive(Default)]
struct Layer {
    /// For each class, the number of flocks in it.
    sizes: Vec<u64>,
    /// For each class, the first [`Edge`] (a shorter class and one more bird) that was found to lead to it.
    first_edges: Vec<Edge>,
    /// Every further [`Edge`] that leads to a class, as `(class, edge)`, sorted by class.
    other_edges: Vec<(u32, Edge)>,
}

pub struct FlockClasses {
    /// The birds that every flock has in its middle, from the option `--inner`. It is usually empty.
    core: Vec<Combinator>,
    /// `layers[n]` has the classes of the flocks that consist of `core` and n more birds.
    layers: Vec<Layer>,
}

impl FlockClasses {
    pub fn new(core: Vec<Combinator>) -> Self {
        Self {
            core,
            layers: vec![Layer {
                sizes: vec![1],
                ..Layer::default()
            }],
        }
    }

    /// How many birds the longest flocks that have been classified have in addition to `core`.
    pub fn depth(&self) -> usize {
        self.layers.len() - 1
    }

    /// The number of birds in the longest flocks that have been classified.
    pub fn length(&self) -> usize {
        self.core.len() + self.depth()
    }

    /// The number of flocks in each class, for the longest flocks that have been classified.
    pub fn sizes(&self) -> &[u64] {
        &self.layers[self.depth()].sizes
    }

    /// Overwrites `flock` with the first member of `class`, which is a class of the last layer (the longest
    /// flocks).
    pub fn representative(&self, mut class: u64, flock: &mut Vec<Combinator>) {
        flock.clear();
        for layer in self.layers[1..].iter().rev() {
            let edge = layer.first_edges[class as usize];
            extend(flock, edge, 1);
            class = edge / BIRDS;
        }
        flock.reverse();
        flock.splice(..0, self.core.iter().copied());
    }

    /// Returns every flock in `class`, which is a class of the last layer (the longest flocks).
    pub fn members(&self, class: u64) -> Vec<Vec<Combinator>> {
        self.members_at(self.depth(), class)
    }

    fn members_at(&self, depth: usize, class: u64) -> Vec<Vec<Combinator>> {
        if depth == 0 {
            return vec![self.core.clone()];
        }
        let layer = &self.layers[depth];
        let others = &layer.other_edges[layer
            .other_edges
            .partition_point(|(other, _)| u64::from(*other) < class)..];
        let others = others
            .iter()
            .take_while(|(other, _)| u64::from(*other) == class)
            .map(|(_, edge)| edge);
        [&layer.first_edges[class as usize]]
            .into_iter()
            .chain(others)
            .flat_map(|edge| self.along(depth, *edge))
            .collect()
    }

    fn along(&self, depth: usize, edge: Edge) -> Vec<Vec<Combinator>> {
        let mut flocks = self.members_at(depth - 1, edge / BIRDS);
        flocks.iter_mut().for_each(|flock| extend(flock, edge, 1));
        flocks
    }

    /// Classifies the flocks that are one bird longer, by extending each class of the last layer with each
    /// bird. It calls `pause` now and then with the fraction of this work that is done.
    pub fn grow(&mut self, workers: &mut Workers, mut pause: impl FnMut(f64)) -> Result<()> {
        let edges = self.sizes().len() as u64 * BIRDS;
        let chunks = edges.div_ceil(EDGES_PER_CHUNK);
        let mut layer = Layer::default();
        let mut numbers: FxHashMap<Identity, u32> = FxHashMap::default();
        let mut edge = 0;
        while edge < edges {
            let (identities, outcome) =
                workers.round(edge / EDGES_PER_CHUNK..chunks, |classifier, chunk| {
                    let mut flock = Vec::new();
                    let own = chunk * EDGES_PER_CHUNK..edges.min((chunk + 1) * EDGES_PER_CHUNK);
                    own.map(|edge| self.identity(classifier, edge, &mut flock))
                        .collect::<Result<Vec<Option<Identity>>>>()
                });
            outcome?;
            for identity in identities.into_iter().flatten() {
                let (size, new) = (
                    self.sizes()[(edge / BIRDS) as usize],
                    layer.sizes.len() as u32,
                );
                let class =
                    identity.map_or(new, |identity| *numbers.entry(identity).or_insert(new));
                if class == new {
                    layer.sizes.push(size);
                    layer.first_edges.push(edge);
                } else {
                    layer.sizes[class as usize] += size;
                    layer.other_edges.push((class, edge));
                }
                edge += 1;
            }
            pause(edge as f64 / edges as f64);
        }
        layer.other_edges.sort_unstable();
        self.layers.push(layer);
        Ok(())
    }

    /// Builds in `flock` the flock that `edge` describes, and returns the key of its class: its normal form,
    /// or that it is unsolvable. Returns `None` if the flock must get a class of its own.
    fn identity(
        &self,
        classifier: &mut Classifier,
        edge: Edge,
        flock: &mut Vec<Combinator>,
    ) -> Result<Option<Identity>> {
        self.representative(edge / BIRDS, flock);
        extend(flock, edge, 1);
        let byte = |token: &Token| match token {
            Token::Lam => Some(0),
            Token::Var(index) => u8::try_from(index + 2).ok(),
            _ => Some(1),
        };
        Ok(classifier
            .likeness(flock)?
            .and_then(|likeness| match likeness {
                Likeness::NormalForm(tokens) => {
                    let bytes: Option<Box<[u8]>> = tokens.iter().map(byte).collect();
                    bytes.map(Identity::NormalForm)
                }
                Likeness::Unsolvable => Some(Identity::Unsolvable),
            }))
    }
}
