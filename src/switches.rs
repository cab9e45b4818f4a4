//! A switch for each optimisation, so that the tests can run one optimisation alone, and the benchmark can
//! measure what each one gains.

/// An optimisation that `--without` turns off. Turning one off changes a program's cost, but never its
/// result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[doc(hidden)]
pub enum Switch {
    // The optimiser's passes. These comments are not doc comments, which clap would use as help text.

    // Turns off the pass that undoes bracket abstraction, by turning birds back into lambdas.
    Unabstract,
    // Turns off giving one name to a closed term that occurs many times in a large program.
    Repeats,
    // Turns off the simplifier, which drops dead code and inlines definitions.
    Simplify,
    // Turns off the inlining of small functions that have more than one use.
    Copying,
    // Turns off rewriting unusual fixed points, such as Turing's, into an explicit `fix`.
    Recursion,
    // Turns off sinking a computation into a lambda that is called at most once.
    Once,
    // Turns off expanding a partial application `f a` to the lambda `\x.f a x`.
    Arity,
    // Turns off tying knots, so that every recursive value unfolds and none becomes a cycle in the heap.
    Knots,

    // The linker's optimisations.

    // Turns off primitives, in the optimiser as well as the linker, so that integers are computed by their
    // definitions in lambda calculus.
    Primitives,
    // Turns off computing arithmetic on small integers at once, in place of allocating a thunk for it.
    Speculation,
    // Turns off allocating a thunk, and the closures that only it refers to, as one object.
    Bundles,
    // Turns off evaluating a thunk at link time when it only applies small, known functions.
    CheapThunks,
    // Turns off running a new thunk's body at once, without allocating it, when its value is needed next.
    Strictness,

    // The parts of fusion.

    // Turns off replacing a closure that only builds a context, such as `f (f ○)`, by a mark.
    Contexts,
    // Turns off marks for contexts that are lambdas, such as `\z.z a ○`. Other contexts still get marks.
    LambdaContexts,
    // Turns off moving a closure that every call of a function makes alike onto the heap, to be fused there.
    Hoisting,
    // Turns off fusing only the first step of a recursive function, which has no normal form to fuse.
    FirstSteps,
    // Turns off moving nested calls such as `next (next r)` into a new function, which can be fused later.
    Outlines,
    // Turns off sending the machine's calls of a global to the global's fused replacement.
    Redirection,
    // Turns off the extra effort that an attempt gets for calling closures that have already been tried.
    PaidCalls,
    // Turns off raising a sample's effort after it meets a closure that looks like a storey of a tower.
    Widening,
    // Turns off trying all the functions that a closure captures, once two callees have interrupted its
    // attempt.
    OtherCallees,
    // Turns off letting the next sample spend as much effort as the last one needed to find its towers.
    CarryOver,
    // Turns off the series of early samples that follows the discovery of a tower.
    AfterTower,
    // Turns off giving every fourth sample more effort for each attempt, and every sixteenth more again.
    Growth,
    // Turns off counting the time that read-back spends measuring values towards fusion's next sample.
    Measuring,
    // Turns off searching a thunk's code for globals to fuse. The thunk's captures are still tried.
    ThunkCode,
    // Turns off the calculator, which finds the size of a normal form by arithmetic, without running the
    // program.
    Calculator,
}

/// A set of switches. By default all are on.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
pub struct Switches {
    /// A bit set, in which the bit of each [`Switch`] that is turned off is 1.
    off: u32,
}

impl Switches {
    pub(crate) const ALL: Self = Self { off: 0 };

    /// Returns the set in which every switch is on except those in `off`.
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
