//! A normal form with its sharing.

use crate::machine::{Charge, List};
use crate::term::{ContextId, Contexts, SharedNode};

pub struct SharedForm {
    /// Each node comes after its children, and the whole term is last.
    pub nodes: List<SharedNode>,
    pub contexts: Contexts,
    /// For the tables of whatever goes through the nodes, which reading them has taken the fuel for.
    pub(super) tables: Charge,
}

impl SharedForm {
    /// The first free variable's text, if there is one.
    pub fn free_variable(&self) -> Option<u32> {
        self.nodes.iter().find_map(|node| match node {
            SharedNode::Free(name) => Some(*name),
            _ => None,
        })
    }

    /// If the node is a context with some holes filled: that context, and how many.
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

    /// What fills them, from the last to the first.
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
