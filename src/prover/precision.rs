//! Precisions: the settings with which the prover builds its table, and the order in which they are tried.
//!
//! No precision proves every program, but a proof under any precision is sound. So the prover first tries the
//! few that prove the most, and then pseudo-random ones for as long as the budget lasts. The sequence is the
//! same in every run.

/// The settings for one attempt at a table: how much of each term is kept exact, which parts share a set, and
/// which simplifications are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Precision {
    /// How many levels of nested arguments are kept exact. Deeper parts are replaced by sets: with a depth of
    /// 1, `f (g (h x))` becomes `f A`, where the set `A` contains `g (h x)`.
    pub depth: u8,
    /// Two terms go into the same set only if their top `likeness` levels are the same. With 0, their shapes
    /// are not compared at all.
    pub likeness: u8,
    /// Gives each term a small number, its colour. Two terms go into the same set only if they have the same
    /// colour.
    pub colouring: Colouring,
    pub order: Order,
    pub lemma: Option<Lemma>,
    /// Whether an argument such as `x a b`, with a variable at its head, is passed to a combinator as a bare
    /// `x`. That makes more terms equal.
    pub forgets: bool,
    /// Whether a redex is contracted as soon as it is built, if its rule uses no argument twice. That holds
    /// for `B a b c = a (b c)`, but not for `M a = a a`.
    pub simplifies: bool,
    /// Whether every `x M`, where `x` is a variable, is simplified to `x`. The table then never looks at M,
    /// so it can only prove that the program never gets a variable at its head.
    pub drops_arguments: bool,
}

/// When the table evaluates the argument of a call. `BeforeCall` and `WhollyBeforeCall` are sound only if
/// every rule uses all its arguments: `K a b = a` has a normal form even if `b` has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// Call by name: an argument is passed unevaluated.
    #[default]
    WhenNeeded,
    /// Call by value: an argument is evaluated to weak head normal form before the call.
    BeforeCall,
    /// Like `BeforeCall`, but the call also waits until the table finds that the argument has a full normal
    /// form.
    WhollyBeforeCall,
}

/// A proved fact about three combinators: `F (wrapper y)` reduces to `y`, for any term `y` and any F in the
/// *family* `base`, `step base`, `step (step base)` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lemma {
    pub base: u32,
    pub step: u32,
    pub wrapper: u32,
}

/// A bottom-up tree automaton that gives each term a small number, its *colour*. The colour of an application
/// follows from the colours of its function and argument. Terms of different colours go into different sets.
/// Unlike `Precision::likeness`, a colour can depend on parts deep inside a term. The `u32` is the seed from
/// which the automaton is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Colouring {
    #[default]
    None,
    /// The colour is a count, capped at a small number. The seed picks which leaves count and whether
    /// applications count, so the colour may for example be the term's number of arguments.
    Counting(u32),
    /// The colour is a set of bits. Each leaf has a few bits set, and an application takes the union of its
    /// parts' bits, perhaps shifted by one. So the colour shows which leaves occur, and how deep.
    Marking(u32),
    /// There are two to four colours, and a random table gives the colour of an application from the colours
    /// of its two parts.
    Arbitrary(u32),
}

/// A pseudo-random number below `bound`. The same `key` always gives the same number.
fn draw(key: (u32, u32), bound: u32) -> u32 {
    let mut mixed = u64::from(key.0) << 32 | u64::from(key.1);
    for _ in 0..3 {
        mixed = (mixed ^ mixed >> 31)
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    (mixed >> 32) as u32 % bound
}

impl Colouring {
    pub fn of_leaf(self, leaf: u32) -> u8 {
        // The offset of 2¹⁶ keeps the keys for leaves apart from the small keys that `of_application` draws
        // with.
        let of = |seed: u32, bound: u32| draw((seed, leaf.wrapping_add(1 << 16)), bound) as u8;
        match self {
            Self::None => 0,
            Self::Counting(seed) => of(seed, 2),
            Self::Marking(seed) => of(seed, 16) & of(!seed, 16),
            Self::Arbitrary(seed) => of(seed, 2 + seed % 3),
        }
    }

    pub fn of_application(self, function: u8, argument: u8) -> u8 {
        let of = |seed: u32, key: u8, bound: u32| draw((seed, key.into()), bound) as u8;
        match self {
            Self::None => 0,
            Self::Counting(seed) => {
                let counted =
                    [function, argument, function + argument][usize::from(of(seed, 0, 3))];
                (counted + of(seed, 1, 2)).min(1 + of(seed, 2, 7))
            }
            Self::Marking(seed) => (function << of(seed, 0, 2) | argument << of(seed, 1, 2)) % 64,
            Self::Arbitrary(seed) => of(seed, 4 * function + argument, 2 + seed % 3),
        }
    }
}

const fn lazy(depth: u8, likeness: u8, forgets: bool, simplifies: bool) -> Precision {
    Precision {
        depth,
        likeness,
        colouring: Colouring::None,
        order: Order::WhenNeeded,
        lemma: None,
        forgets,
        simplifies,
        drops_arguments: false,
    }
}

const fn strict(depth: u8, likeness: u8, order: Order) -> Precision {
    Precision {
        order,
        ..lazy(depth, likeness, false, false)
    }
}

/// The precisions that prove the most short programs for their cost, the best first.
pub const BEST: [Precision; 16] = [
    lazy(2, 2, false, false),
    lazy(5, 3, true, true),
    strict(2, 2, Order::WhollyBeforeCall),
    lazy(1, 2, true, true),
    lazy(3, 3, true, false),
    lazy(6, 3, false, true),
    strict(3, 3, Order::BeforeCall),
    strict(4, 1, Order::WhollyBeforeCall),
    strict(1, 2, Order::WhollyBeforeCall),
    lazy(2, 3, false, false),
    lazy(4, 1, true, true),
    lazy(3, 3, false, false),
    lazy(2, 2, true, true),
    lazy(1, 0, false, false),
    lazy(12, 0, false, true),
    lazy(1, 1, false, false),
];

/// Precisions that keep terms exact to a depth of 100. They hardly ever need a set, so their proofs are the
/// easiest to read.
pub const EXACT: [Precision; 2] = [lazy(100, 0, false, false), lazy(100, 0, true, false)];

impl Precision {
    pub fn random(seed: u32, may_be_strict: bool) -> Self {
        let of = |key: u32, bound: usize| draw((!seed, key), bound as u32) as usize;
        let orders = [
            Order::WhenNeeded,
            Order::BeforeCall,
            Order::WhollyBeforeCall,
        ];
        let colourings = [
            Colouring::None,
            Colouring::Counting(seed),
            Colouring::Marking(seed),
            Colouring::Marking(seed),
            Colouring::Arbitrary(seed),
        ];
        let depth = [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 8][of(0, 12)];
        Self {
            colouring: colourings[of(1, 5)],
            // Arguments are evaluated first in 8 draws of 9, where that is sound. Most such programs that
            // `BEST` has failed to prove need it.
            order: orders[if may_be_strict {
                of(2, 9).div_ceil(4)
            } else {
                0
            }],
            ..lazy(depth, of(3, 5) as u8, of(4, 2) == 0, of(5, 2) == 0)
        }
    }
}
