//! A switch for each optimisation, so that tests can try it alone and the benchmark can run without it.

/// An optimisation that `--without` turns off. No result depends on any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[doc(hidden)]
pub enum Switch {
    // The optimiser's passes.
    Unabstract,
    Repeats,
    Simplify,
    Copying,
    Recursion,
    Once,
    Arity,
    Knots,
    // The linker's. The first is the optimiser's too.
    Primitives,
    Speculation,
    Bundles,
    CheapThunks,
    Strictness,
    // The parts of fusion.
    Contexts,
    LambdaContexts,
    Hoisting,
    FirstSteps,
    Outlines,
    Redirection,
    PaidCalls,
    Widening,
    OtherCallees,
    CarryOver,
    AfterTower,
    Growth,
    Measuring,
    ThunkCode,
    Calculator,
}

/// A set of switches. By default all are on.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
pub struct Switches {
    /// A bit for each [`Switch`] that is off.
    off: u32,
}

impl Switches {
    pub(crate) const ALL: Self = Self { off: 0 };

    /// All but those in `off`.
    pub fn without(off: &[Switch]) -> Self {
        let off = off
            .iter()
            .fold(0, |bits, switch| bits | 1 << *switch as u32);
        Self { off }
    }

    pub(crate) fn has(self, switch: Switch) -> bool {
        self.off >> switch as u32 & 1 == 0
    }
}
