//! The nodes of a normal form that is stored as a directed acyclic graph, so that a shared subterm is stored
//! once.

use super::ContextId;

/// One node of a normal form with sharing. The nodes are kept in a list, and refer to each other by their
/// positions in that list.
#[derive(Clone, Copy)]
pub enum SharedNode {
    /// A lambda: the position of its `Var` node, and the position of its body. Each lambda has its own `Var`
    /// node.
    Lam(u32, u32),
    App(u32, u32),
    Var,
    Free(u32),
    Context(ContextId),
    /// Fills the next hole of a context. The first field is a `Context` node or an earlier `Fill`, and the
    /// second is the term for the hole. A context `c` with two holes is filled as `Fill(Fill(c, a), b)`.
    Fill(u32, u32),
}

impl SharedNode {
    /// Returns the node with a lambda's body, or an application's function and argument, mapped through
    /// `change`. A lambda's variable is not mapped, and every other node, including `Fill`, is returned as it
    /// is.
    pub fn with_children(self, mut change: impl FnMut(u32) -> u32) -> Self {
        match self {
            Self::Lam(variable, body) => Self::Lam(variable, change(body)),
            Self::App(function, argument) => Self::App(change(function), change(argument)),
            leaf => leaf,
        }
    }
}
