//! [`SharedForm`]: a normal form stored as a directed acyclic graph, with one node for each shared subterm.

use crate::machine::{Charge, List};
use crate::term::{ContextId, Contexts, SharedNode};

pub struct SharedForm {
    /// The nodes in topological order: each node comes after its children, and the root is last.
    pub nodes: List<SharedNode>,
    pub contexts: Contexts,
    /// Memory charged in advance for the tables that η-reduce, print or measure the nodes. Filling those
    /// tables needs no fuel of its own, because reading the nodes has already taken fuel in proportion.
    pub(super) tables: Charge,
}

impl SharedForm {
    /// If the form has a free variable, returns the number of the first one's name in the program's texts.
    pub fn free_variable(&self) -> Option<u32> {
        self.nodes.iter().find_map(|node| match node {
            SharedNode::Free(name) => Some(*name),
            _ => None,
        })
    }

    /// If `node` is a context, or a context with some of its holes filled, returns the context and the number
    /// of filled holes.
    pub fn filling(&self, mut node: SharedNode) -> Option<(ContextId, usize)> {
        let mut filled = 0;
        while let SharedNode::Fill(inner, _) = node {
            (node, filled) = (self.nodes[inner as usize], filled + 1);
        }
        match node {
            SharedNode::Context(id) => Some((id, filled)),
            _ => None,
        }
    }

    /// If `node` is a context with holes filled, iterates over the nodes that fill the holes, from the last
    /// filled hole to the first.
    pub fn fillers(&self, mut node: SharedNode) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            let SharedNode::Fill(inner, filler) = node else {
                return None;
            };
            node = self.nodes[inner as usize];
            Some(filler)
        })
    }
}
