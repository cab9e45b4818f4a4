//! Combinator reduction at compile time: applies the rule of each bird that has all its arguments.
//!
//! ```text
//! B f g x   becomes   f (g x)
//! S f g x   becomes   f x (g x)
//! ```
//!
//! A bird is not contracted if its rule would duplicate an argument that is not an *atom*, which is a
//! variable or a constant. So `S f g (h a)` stays as it is, since `h a` would be computed twice. Each step
//! therefore removes a bird and adds none, and the total time is linear.

use std::sync::LazyLock;

use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::term::{Combinator, Token};

/// The most arguments that any bird takes.
const MAX_ARITY: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BirdTermKind {
    Bird,
    /// A variable or a constant.
    Atom,
    Lambda,
    App,
}

/// A term of birds in a [`Contractor`]. All that a contraction needs to know about the term is packed into
/// these 64 bits, so that inspecting it reads no memory.
///
/// From the lowest byte up, there is one byte each for the [`BirdTermKind`], [`lacks`](Self::lacks),
/// [`is_inert`](Self::is_inert) and the bird at the head. The high 32 bits are the [`Expr`] of a variable or
/// constant, or the index in [`Contractor::parts`] of an application or lambda.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BirdTerm(u64);

impl BirdTerm {
    #[inline(always)]
    const fn new(kind: BirdTermKind, lacks: u8, is_inert: bool, head: u8, number: u32) -> Self {
        let low = u32::from_le_bytes([kind as u8, lacks, is_inert as u8, head]);
        Self((number as u64) << 32 | low as u64)
    }

    pub fn atom(view: View) -> Self {
        Self::new(BirdTermKind::Atom, 0, true, 0, Expr::from(view).to_bits())
    }

    #[inline(always)]
    pub fn kind(self) -> BirdTermKind {
        [
            BirdTermKind::Bird,
            BirdTermKind::Atom,
            BirdTermKind::Lambda,
            BirdTermKind::App,
        ][self.0 as usize & 3]
    }

    /// If the term is a bird with too few arguments, the number that are missing: 2 for `B f`. Otherwise 0.
    #[inline(always)]
    pub fn lacks(self) -> u8 {
        (self.0 >> 8) as u8
    }

    /// Whether the term contains no computation outside its lambdas, so that moving it under a new lambda
    /// repeats no work. `B f g` is inert. `B (f a) g` is not, because all its calls share `f a`.
    #[inline(always)]
    pub fn is_inert(self) -> bool {
        self.0 >> 16 & 1 == 1
    }

    pub fn made_inert(self) -> Self {
        Self(self.0 | 1 << 16)
    }

    #[inline(always)]
    fn head(self) -> u8 {
        (self.0 >> 24) as u8
    }

    pub fn bird(self) -> Combinator {
        Combinator::from_index(self.head().into())
    }

    pub fn expr(self) -> Expr {
        Expr::from_bits(self.position() as u32)
    }

    #[inline(always)]
    fn position(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// Whether the term is `bird` with exactly `lacks` arguments missing. For example, `K x` is `K` with one
    /// missing.
    #[inline(always)]
    fn is(self, bird: Combinator, lacks: u8) -> bool {
        self.0 & 0xff00_ff00 == Self::new(BirdTermKind::Bird, lacks, false, bird.index() as u8, 0).0
    }
}

/// An entry on the contractor's stack: an application that is waiting for `result`, the subterm that is being
/// contracted. `T` is a [`BirdTerm`], or in a [`BirdRule`] the number of one of the bird's arguments.
#[derive(Clone, Copy)]
enum ContractionFrame<T> {
    /// `Argument(a)` builds `result a` from the contracted subterm `result`.
    Argument(T),
    /// `Function(f)` builds `f result` from the contracted subterm `result`.
    Function(T),
    /// `Call(f, a)` builds `f a result` from the contracted subterm `result`.
    Call(T, T),
    /// `Nested(f, a, b)` builds `f (a b) result` from the contracted subterm `result`.
    Nested(T, T, T),
}

impl<T> ContractionFrame<T> {
    #[inline(always)]
    fn map<U>(self, convert: impl Fn(T) -> U) -> ContractionFrame<U> {
        match self {
            Self::Argument(argument) => ContractionFrame::Argument(convert(argument)),
            Self::Function(function) => ContractionFrame::Function(convert(function)),
            Self::Call(function, first) => {
                ContractionFrame::Call(convert(function), convert(first))
            }
            Self::Nested(function, inner, innermost) => {
                ContractionFrame::Nested(convert(function), convert(inner), convert(innermost))
            }
        }
    }
}

/// A bird's rewriting rule, as a plan for building its body from the inside out. Arguments are numbered by de
/// Bruijn index, so 0 is the last. For `B f g x = f (g x)`, `first` is `(1, 0)` and `frames` is
/// `[Function(2)]`.
struct BirdRule {
    /// The bird without arguments. If [`plan`] cannot express the bird's body, then `lacks` is 0 here, so the
    /// bird is never contracted. `I` and `K` are exceptions, which `Contractor::contract` handles itself.
    bird: BirdTerm,
    /// Bit n is set if the bird's body uses the argument with de Bruijn index n more than once.
    copied: u8,
    /// The function and argument of the innermost application in the bird's body, which is built first.
    first: (u8, u8),
    /// The applications around `first` in the bird's body, from the outermost to the innermost.
    frames: Vec<ContractionFrame<u8>>,
}

impl BirdRule {
    fn new(bird: Combinator) -> Self {
        let (mut frames, mut used, mut copied) = (Vec::new(), 0, 0);
        for token in bird.body() {
            if let Token::Var(index) = token {
                copied |= used & 1 << index;
                used |= 1 << index;
            }
        }
        let first = plan(bird.body(), &mut frames);
        let has_rule = first.is_some() || [Combinator::I, Combinator::K].contains(&bird);
        let arity = if has_rule { bird.arity() as u8 } else { 0 };
        Self {
            bird: BirdTerm::new(BirdTermKind::Bird, arity, has_rule, bird.index() as u8, 0),
            copied,
            first: first.unwrap_or_default(),
            frames,
        }
    }
}

/// Splits a bird's `body` into its innermost application, which is returned, and the applications around that
/// one, which are pushed on `frames` outermost first. Returns `None` if the body has a shape that no
/// [`ContractionFrame`] can express.
fn plan(body: &[Token], frames: &mut Vec<ContractionFrame<u8>>) -> Option<(u8, u8)> {
    use Token::{App, Var};
    let (frame, inner) = match *body {
        [App, Var(function), Var(argument)] => return Some((function as u8, argument as u8)),
        [App, Var(function), ref inner @ ..] => (ContractionFrame::Function(function as u8), inner),
        [App, App, Var(function), Var(first), ref inner @ ..] if inner.len() > 1 => {
            (ContractionFrame::Call(function as u8, first as u8), inner)
        }
        [App, App, Var(function), App, Var(a), Var(b), ref inner @ ..] if inner.len() > 1 => (
            ContractionFrame::Nested(function as u8, a as u8, b as u8),
            inner,
        ),
        [App, ref inner @ .., Var(argument)] => (ContractionFrame::Argument(argument as u8), inner),
        _ => return None,
    };
    frames.push(frame);
    plan(inner, frames)
}

static RULES: LazyLock<[BirdRule; Combinator::COUNT]> =
    LazyLock::new(|| std::array::from_fn(|index| BirdRule::new(Combinator::from_index(index))));

/// Stores terms of birds, and contracts each application as it is built.
pub struct Contractor {
    /// The children of each node: an application's function and argument, or a lambda's variable and body.
    /// Each entry has only one parent, so it can be changed in place or freed.
    parts: Vec<[BirdTerm; 2]>,
    /// The head of the free list of entries in `parts`, or `usize::MAX` if the list is empty. Each free entry
    /// holds the index of the next. Reusing entries keeps the work in the processor's cache.
    unused: usize,
    rules: &'static [BirdRule; Combinator::COUNT],
    frames: Vec<ContractionFrame<BirdTerm>>,
}

impl Default for Contractor {
    fn default() -> Self {
        Self {
            parts: Vec::new(),
            unused: usize::MAX,
            rules: &RULES,
            frames: Vec::new(),
        }
    }
}

impl Contractor {
    /// Builds the term `tokens`, contracting its birds on the way. Each of its lambdas gets a new variable in
    /// `graph`.
    pub fn read(&mut self, tokens: &[Token], graph: &mut Graph) -> Result<BirdTerm> {
        let mut variables: Option<Vec<Variable>> = None;
        let mut next_variable = || {
            let variable = variables
                .get_or_insert_with(|| graph.bind_variables(tokens))
                .pop();
            variable.expect("each lambda and index has one")
        };
        let mut read = Vec::new();
        for &token in tokens.iter().rev() {
            budget::tick()?;
            let mut child = || read.pop().expect("a term is complete");
            let term = match token {
                Token::Combinator(bird) => self.bird(bird),
                Token::App => self.apply(child(), child()),
                Token::Lam => {
                    let position = self.add([BirdTerm::atom(View::Var(next_variable())), child()]);
                    BirdTerm::new(BirdTermKind::Lambda, 0, true, 0, position)
                }
                Token::Var(_) => BirdTerm::atom(View::Var(next_variable())),
                constant => BirdTerm::atom(View::Constant(constant)),
            };
            read.push(term);
        }
        Ok(read[0])
    }

    /// The children of `term`: an application's function and argument, or a lambda's variable and body.
    #[inline(always)]
    pub fn parts(&mut self, term: BirdTerm) -> &mut [BirdTerm; 2] {
        &mut self.parts[term.position()]
    }

    /// Returns the two children of an application or lambda, and frees its entry in `parts`. `term` must
    /// not be used again.
    #[inline(always)]
    pub fn take_apart(&mut self, term: BirdTerm) -> [BirdTerm; 2] {
        let link = BirdTerm(std::mem::replace(&mut self.unused, term.position()) as u64);
        let parts = self.parts(term);
        [std::mem::replace(&mut parts[0], link), parts[1]]
    }

    /// Finds an argument that prevents contracting `function last`, where `function` is a bird that lacks one
    /// argument. Such an argument is one that the bird's rule would duplicate, and is not a variable or
    /// constant. Returns its position from the end: 0 for `h a` in `S f g (h a)`.
    #[inline(always)]
    pub fn obstacle(&self, mut function: BirdTerm, mut last: BirdTerm) -> Option<usize> {
        let (mut copied, mut from_end) = (self.rules[usize::from(function.head())].copied, 0);
        while copied != 0 {
            if copied & 1 == 1 && last.kind() != BirdTermKind::Atom {
                return Some(from_end);
            }
            (copied, from_end) = (copied >> 1, from_end + 1);
            if copied != 0 {
                [function, last] = self.parts[function.position()];
            }
        }
        None
    }

    /// Builds `function argument`, and contracts it if that gives a bird its last argument.
    #[inline(always)]
    pub fn apply(&mut self, function: BirdTerm, argument: BirdTerm) -> BirdTerm {
        if function.lacks() == 1 {
            self.contract(function, argument)
        } else {
            self.extend(function, argument)
        }
    }

    fn contract(&mut self, mut function: BirdTerm, mut argument: BirdTerm) -> BirdTerm {
        loop {
            let result = if function.lacks() != 1 {
                self.extend(function, argument)
            } else if function.is(Combinator::I, 1) {
                argument
            } else if function.is(Combinator::K, 1) {
                self.take_apart(function)[1]
            } else if self.obstacle(function, argument).is_some() {
                self.app(function, argument)
            } else {
                (function, argument) = self.rewrite(function, argument);
                continue;
            };
            (function, argument) = match self.frames.pop() {
                None => return result,
                Some(ContractionFrame::Argument(argument)) => (result, argument),
                Some(ContractionFrame::Function(function)) => (function, result),
                Some(ContractionFrame::Call(function, first)) if function.lacks() != 1 => {
                    (self.extend(function, first), result)
                }
                Some(ContractionFrame::Call(function, first)) => {
                    self.frames.push(ContractionFrame::Argument(result));
                    (function, first)
                }
                Some(ContractionFrame::Nested(function, inner, innermost)) => {
                    self.frames.extend([
                        ContractionFrame::Argument(result),
                        ContractionFrame::Function(function),
                    ]);
                    (inner, innermost)
                }
            };
        }
    }

    #[inline(always)]
    pub fn bird(&self, bird: Combinator) -> BirdTerm {
        self.rules[bird.index()].bird
    }

    #[inline(always)]
    fn add(&mut self, parts: [BirdTerm; 2]) -> u32 {
        if let Some(unused) = self.parts.get_mut(self.unused) {
            let [link, _] = std::mem::replace(unused, parts);
            return std::mem::replace(&mut self.unused, link.0 as usize) as u32;
        }
        self.parts.push(parts);
        self.parts.len() as u32 - 1
    }

    #[inline(always)]
    fn app(&mut self, function: BirdTerm, argument: BirdTerm) -> BirdTerm {
        let lacks = function.lacks().saturating_sub(1);
        let is_inert = (lacks > 0) & function.is_inert() & argument.is_inert();
        BirdTerm::new(
            BirdTermKind::App,
            lacks,
            is_inert,
            function.head(),
            self.add([function, argument]),
        )
    }

    /// Builds `function argument` where that is not a redex. Three patterns of `S` and `K`, which bracket
    /// abstraction leaves behind, are replaced by the simpler birds `I`, `C` and `B`.
    #[inline(always)]
    fn extend(&mut self, function: BirdTerm, argument: BirdTerm) -> BirdTerm {
        use Combinator as Bird;
        if function.head() != Bird::S.index() as u8 || function.lacks() == 0 {
            return self.app(function, argument);
        }
        let (first, is_constant) = (
            function.is(Bird::S, 2).then(|| self.parts(function)[1]),
            argument.is(Bird::K, 1),
        );
        match first {
            // `S K y` becomes `I`, since both return their next argument.
            Some(x) if x.is(Bird::K, 2) => self.bird(Bird::I),
            // `S x (K y)` becomes `C x y`, since both take `z` to `x z y`.
            Some(_) if is_constant => {
                let [x, y] = [function, argument].map(|whole| self.take_apart(whole)[1]);
                let flipped = self.app(self.bird(Bird::C), x);
                self.app(flipped, y)
            }
            // `S (K x)` becomes `B x`, since both take `y` and `z` to `x (y z)`.
            None if is_constant => {
                let x = self.take_apart(argument)[1];
                self.app(self.bird(Bird::B), x)
            }
            _ => self.app(function, argument),
        }
    }

    /// Starts to contract the redex `function last`. Returns the function and argument of the innermost
    /// application in the bird's body, and pushes the rest of the body on `self.frames`.
    #[inline(always)]
    fn rewrite(&mut self, mut function: BirdTerm, last: BirdTerm) -> (BirdTerm, BirdTerm) {
        let head = function.head();
        // The bird's arguments from last to first, so that a de Bruijn index selects the right one.
        let mut arguments = [last; MAX_ARITY];
        for argument in &mut arguments[1..] {
            if function.kind() != BirdTermKind::App {
                break;
            }
            [function, *argument] = self.take_apart(function);
        }
        let rule = &self.rules[usize::from(head)];
        let argument = |index: u8| arguments[usize::from(index) % MAX_ARITY];
        for frame in &rule.frames {
            self.frames.push(frame.map(argument));
        }
        (argument(rule.first.0), argument(rule.first.1))
    }
}
