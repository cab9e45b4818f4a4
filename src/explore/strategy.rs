//! The reduction strategies that a trace can follow.

/// Which redex a [`Trace`](crate::Trace) contracts next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Strategy {
    /// The leftmost outermost redex, which finds the normal form if there is one
    Normal,
    /// The leftmost innermost redex, so that a function and its argument are normal before the call
    Applicative,
    /// Call by name: only the redex at the head, and none inside a lambda or an argument
    Name,
    /// Call by value: the argument before the call, and nothing inside a lambda
    Value,
    /// The leftmost outermost combinator that has all its arguments, and nothing inside a lambda
    Weak,
}

impl Strategy {
    /// Whether the strategy reduces inside lambdas, and so stops only at a normal form.
    pub(crate) fn enters_lambdas(self) -> bool {
        matches!(self, Self::Normal | Self::Applicative)
    }

    pub(super) fn is_innermost(self) -> bool {
        matches!(self, Self::Applicative | Self::Value)
    }
}
