//! The nodes of a normal form with its sharing.

use super::ContextId;

/// Children are positions in a list of nodes.
#[derive(Clone, Copy)]
pub enum SharedNode {
    /// The variable's node, and the body. No two lambdas have the same variable.
    Lam(u32, u32),
    App(u32, u32),
    Var,
    Free(u32),
    Context(ContextId),
    /// A context with some holes filled, and what fills the next.
    Fill(u32, u32),
}

impl SharedNode {
    /// The same node with each child, but not a lambda's variable, passed through `change`.
    pub fn with_children(self, mut change: impl FnMut(u32) -> u32) -> Self {
        match self {
            Self::Lam(variable, body) => Self::Lam(variable, change(body)),
            Self::App(function, argument) => Self::App(change(function), change(argument)),
            leaf => leaf,
        }
    }
}
