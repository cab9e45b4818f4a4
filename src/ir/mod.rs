//! The compiler's intermediate representation, the [`Graph`]: a term as a tree with named variables and
//! explicit recursion.
//!
//! The nodes are stored in two vectors, and refer to each other by 32-bit [`Expr`] values. A lambda takes 4
//! bytes, an application takes 8, and a variable or constant fits in the `Expr` itself. There is no node for
//! `let`: `let x = a in B` is stored as `(λx.B) a`.

mod constructor;

pub use constructor::Occurrences;

use crate::term::{Combinator, Nesting, Token};

/// A variable. Exactly one `Lam` or `Fix` binds each variable, so a `Variable` also identifies that binder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(u32);

impl Variable {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A reference to a term in a [`Graph`]. It is a [`View`] packed into 32 bits: the low three bits are a tag
/// for the variant, and the rest is the variant's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Expr(u32);

/// An [`Expr`], unpacked for pattern matching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Var(Variable),
    Lam(Variable),
    /// The recursion `fix r.B`: inside `B`, the variable `r` stands for the whole term.
    Fix(Variable),
    /// An application, given by its index in [`Graph::applications`].
    App(usize),
    /// A free variable, combinator, numeral or effect.
    Constant(Token),
    /// A variable of the simplifier's output graph, as it appears in the simplifier's input graph. This
    /// happens when the simplifier copies a lambda with free variables from its output back to its input.
    Outer(Variable),
}

/// The number that stands for [`Token::Read`] in an [`Expr`] with tag 7. With that tag, smaller numbers are
/// combinators, and `READ + 1 + n` is the numeral n.
const READ: u32 = Combinator::COUNT as u32;

impl From<View> for Expr {
    #[inline(always)]
    fn from(view: View) -> Self {
        let (tag, number) = match view {
            View::Var(variable) => (0, variable.0),
            View::Lam(variable) => (1, variable.0),
            View::Fix(variable) => (2, variable.0),
            View::App(at) => (3, at as u32),
            View::Outer(variable) => (4, variable.0),
            View::Constant(Token::Free(name)) => (5, name),
            View::Constant(Token::Print(text)) => (6, text),
            View::Constant(Token::Combinator(bird)) => (7, bird.index() as u32),
            View::Constant(Token::Read) => (7, READ),
            View::Constant(Token::Numeral(value)) => (7, READ + 1 + value),
            View::Constant(token) => unreachable!("{token:?} is no constant"),
        };
        assert!(
            number < 1 << 29,
            "the limit on terms keeps each `Expr` in range"
        );
        Self(number << 3 | tag)
    }
}

impl Expr {
    /// A placeholder for an expression that has not been written yet.
    pub const UNSET: Self = Self(u32::MAX);

    pub fn to_bits(self) -> u32 {
        self.0
    }

    pub fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub fn as_variable(self) -> Option<Variable> {
        (self.0 & 7 == 0).then_some(Variable(self.0 >> 3))
    }

    #[inline(always)]
    pub fn as_lambda(self) -> Option<Variable> {
        (self.0 & 7 == 1).then_some(Variable(self.0 >> 3))
    }

    #[inline(always)]
    fn as_application(self) -> Option<usize> {
        (self.0 & 7 == 3).then_some(self.0 as usize >> 3)
    }

    #[inline(always)]
    pub fn view(self) -> View {
        let number = self.0 >> 3;
        match self.0 & 7 {
            0 => View::Var(Variable(number)),
            1 => View::Lam(Variable(number)),
            2 => View::Fix(Variable(number)),
            3 => View::App(number as usize),
            4 => View::Outer(Variable(number)),
            5 => View::Constant(Token::Free(number)),
            6 => View::Constant(Token::Print(number)),
            _ if number == READ => View::Constant(Token::Read),
            _ if number > READ => View::Constant(Token::Numeral(number - READ - 1)),
            _ => View::Constant(Token::Combinator(Combinator::from_index(number as usize))),
        }
    }
}

/// A location in a [`Graph`] that holds an [`Expr`], and can be overwritten through [`Graph::at`]. The number
/// in `Function` and `Argument` is an index into [`Graph::applications`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Root,
    Body(Variable),
    Function(u32),
    Argument(u32),
}

#[derive(Clone)]
pub struct Graph {
    pub root: Expr,
    /// For each variable, the body of the `Lam` or `Fix` that binds it.
    pub bodies: Vec<Expr>,
    /// Each application, as `[function, argument]`.
    pub applications: Vec<[Expr; 2]>,
    /// For each variable, the source definition that it comes from. This is empty unless the program is
    /// compiled for the profiler. Variables past the end of the vector have no origin.
    pub origins: Vec<Option<Origin>>,
    /// The values of the integer constants. A [`Linked::Integer`](crate::primitives::Linked::Integer) is an
    /// index into this vector.
    pub integers: Vec<i64>,
    /// Whether the optimiser has put any primitive into the graph. If so, the bytecode must start with the
    /// library of blocks that define the primitives.
    pub has_primitives: bool,
}

/// For the profiler: how a variable relates to a definition in the source, which is given by its number. In
/// `let double = λn.B in …`, `double` is the `NameOf` that definition, and `n` is `Inside` it.
#[derive(Clone, Copy)]
pub enum Origin {
    Inside(u32),
    NameOf(u32),
    /// Like `NameOf`, for a function whose calls the profile counts. The simplifier does not inline it.
    KeptFunction(u32),
}

impl Origin {
    pub fn number(self) -> u32 {
        match self {
            Self::Inside(number) | Self::NameOf(number) | Self::KeptFunction(number) => number,
        }
    }
}

impl Default for Graph {
    fn default() -> Self {
        Self {
            root: Expr::UNSET,
            bodies: Vec::new(),
            applications: Vec::new(),
            origins: Vec::new(),
            integers: Vec::new(),
            has_primitives: false,
        }
    }
}

impl Graph {
    /// Builds the graph of a term. Variables are numbered in the order of their `Lam` tokens, and
    /// applications in the order of their `App` tokens.
    pub fn from_tokens(tokens: &[Token]) -> Self {
        let mut graph = Self::default();
        graph.graft(Place::Root, tokens);
        graph
    }

    /// The tokens of the graph's term, from the last to the first. The graph must contain no `Fix`, since
    /// there is no token for one.
    pub fn reversed_tokens(&self) -> impl Iterator<Item = Token> {
        let (mut levels, mut depth) = (vec![0; self.bodies.len()], 0);
        // Each entry is an expression, and whether the tokens of its children have been returned already.
        let mut pending = vec![(self.root, false)];
        std::iter::from_fn(move || {
            let (mut expr, is_done) = pending.pop()?;
            if is_done {
                depth -= u32::from(expr.as_lambda().is_some());
                return Some(expr.as_lambda().map_or(Token::App, |_| Token::Lam));
            }
            loop {
                expr = match expr.view() {
                    View::Lam(variable) => {
                        (levels[variable.index()], depth) = (depth, depth + 1);
                        pending.push((expr, true));
                        self.body(variable)
                    }
                    View::App(at) => {
                        let [function, argument] = self.applications[at];
                        pending.extend([(expr, true), (function, false)]);
                        argument
                    }
                    View::Var(variable) => {
                        return Some(Token::Var(depth - 1 - levels[variable.index()]));
                    }
                    View::Constant(constant) => return Some(constant),
                    View::Fix(_) | View::Outer(_) => {
                        unreachable!("only the simplifier makes these")
                    }
                };
            }
        })
    }

    /// Builds the closed term `tokens` in this graph, and stores it at `place`.
    pub fn graft(&mut self, place: Place, tokens: &[Token]) {
        let mut scope = Vec::new();
        let mut holes = vec![(place, 0)];
        for &token in tokens {
            let (hole, depth) = holes.pop().expect("the tokens are one term");
            scope.truncate(depth as usize);
            let expr = match token {
                Token::Lam => {
                    let variable = self.variable();
                    scope.push(variable);
                    holes.push((Place::Body(variable), depth + 1));
                    View::Lam(variable).into()
                }
                Token::App => {
                    let at = self.applications.len() as u32;
                    holes.extend([(Place::Argument(at), depth), (Place::Function(at), depth)]);
                    self.app(Expr::UNSET, Expr::UNSET)
                }
                Token::Var(index) => View::Var(scope[(depth - 1 - index) as usize]).into(),
                constant => View::Constant(constant).into(),
            };
            *self.at(hole) = expr;
        }
    }

    /// Builds the closed term `tokens` in this graph and returns it. The new term is not reachable from
    /// `root`.
    pub fn add_term(&mut self, tokens: &[Token]) -> Expr {
        let root = self.root;
        self.graft(Place::Root, tokens);
        std::mem::replace(&mut self.root, root)
    }

    /// Makes a new variable for each lambda in `tokens`. Returns, in order, the variable that each `Lam`
    /// token binds and each `Var` token refers to: `[a, b, a]` for `λa b.a`.
    pub fn bind_variables(&mut self, tokens: &[Token]) -> Vec<Variable> {
        let (mut variables, mut scope) = (Vec::new(), Vec::new());
        let mut nesting = Nesting::default();
        for &token in tokens {
            scope.truncate(nesting.depth() as usize);
            match token {
                Token::Lam => variables.push(*scope.push_mut(self.variable())),
                Token::Var(index) => variables.push(scope[scope.len() - 1 - index as usize]),
                _ => {}
            }
            nesting.advance(token);
        }
        variables
    }

    /// Stores a new application at `place`. Returns the places of its function and its argument, which the
    /// caller must fill.
    #[inline]
    pub fn open_application(&mut self, place: Place) -> [Place; 2] {
        let at = self.applications.len() as u32;
        *self.at(place) = self.app(Expr::UNSET, Expr::UNSET);
        [Place::Function(at), Place::Argument(at)]
    }

    /// Replaces the term `f` at `place` by `λa b.f a b`, with `count` lambdas.
    pub fn wrap_in_lambdas(&mut self, place: Place, count: usize) {
        let parameters = Vec::from_iter((0..count).map(|_| self.variable()));
        let mut term = *self.at(place);
        for &parameter in &parameters {
            term = self.app(term, View::Var(parameter).into());
        }
        for &parameter in parameters.iter().rev() {
            self.bodies[parameter.index()] = term;
            term = View::Lam(parameter).into();
        }
        *self.at(place) = term;
    }

    /// Removes all nodes, but keeps the vectors' capacity for reuse.
    pub fn clear(&mut self) {
        self.bodies.clear();
        self.applications.clear();
        self.origins.clear();
    }

    #[inline(always)]
    pub fn at(&mut self, place: Place) -> &mut Expr {
        match place {
            Place::Root => &mut self.root,
            Place::Body(variable) => &mut self.bodies[variable.index()],
            Place::Function(at) => &mut self.applications[at as usize][0],
            Place::Argument(at) => &mut self.applications[at as usize][1],
        }
    }

    /// Makes a new variable. The caller must then set the body of its binder in `bodies`.
    pub fn variable(&mut self) -> Variable {
        self.bodies.push(Expr::UNSET);
        Variable(self.bodies.len() as u32 - 1)
    }

    /// Makes a new variable with the same [`Origin`] as the variable `old` has in the graph `source`.
    #[inline(always)]
    pub fn variable_like(&mut self, old: Variable, source: &Self) -> Variable {
        if let Some(&origin) = source.origins.get(old.index()) {
            self.note_origin(origin);
        }
        self.variable()
    }

    /// Records `origin` as the origin of the next variable to be made.
    #[cold]
    fn note_origin(&mut self, origin: Option<Origin>) {
        self.origins.resize(self.bodies.len(), None);
        self.origins.push(origin);
    }

    pub fn origin(&self, variable: Variable) -> Option<Origin> {
        *self.origins.get(variable.index())?
    }

    pub fn body(&self, variable: Variable) -> Expr {
        self.bodies[variable.index()]
    }

    pub fn app(&mut self, function: Expr, argument: Expr) -> Expr {
        self.applications.push([function, argument]);
        View::App(self.applications.len() - 1).into()
    }

    /// The function and argument of `expr`, if it is an application.
    #[inline(always)]
    pub fn split(&self, expr: Expr) -> Option<[Expr; 2]> {
        Some(self.applications[expr.as_application()?])
    }

    /// If `expr` is `let x = a in B`, which is stored as `(λx.B) a`, returns `x` and `a`.
    #[inline(always)]
    pub fn as_let(&self, expr: Expr) -> Option<(Variable, Expr)> {
        let [function, value] = self.split(expr)?;
        Some((function.as_lambda()?, value))
    }

    /// If `expr` is `x x` for a variable `x`, returns `x`.
    #[inline(always)]
    pub fn self_applied(&self, expr: Expr) -> Option<Variable> {
        let [function, argument] = self.split(expr)?;
        function.as_variable().filter(|_| function == argument)
    }

    /// If `expr` is `f (f x)`, returns `f`.
    #[inline(always)]
    pub fn iterated(&self, expr: Expr) -> Option<Expr> {
        let [function, argument] = self.split(expr)?;
        (self.split(argument)?[0] == function).then_some(function)
    }

    /// The number of binders and applications that are stored, including any that `root` does not lead to.
    pub fn size(&self) -> usize {
        self.bodies.len() + self.applications.len()
    }

    /// Iterates over `expr` and all its subterms, in prefix order.
    pub fn walk(&self, expr: Expr) -> impl Iterator<Item = Expr> + Clone {
        let (mut next, mut arguments) = (Some(expr), Vec::new());
        std::iter::from_fn(move || {
            let expr = next.or_else(|| arguments.pop())?;
            next = match expr.view() {
                View::Lam(variable) | View::Fix(variable) => Some(self.body(variable)),
                View::App(at) => {
                    arguments.push(self.applications[at][1]);
                    Some(self.applications[at][0])
                }
                _ => None,
            };
            Some(expr)
        })
    }

    /// Calls `visit` on every place of the term, in prefix order. If `visit` replaces the expression at a
    /// place, the walk continues into the children of the replacement.
    #[inline(always)]
    pub fn visit_places(&mut self, mut visit: impl FnMut(&mut Self, Place)) {
        let (mut next, mut arguments) = (Some(Place::Root), Vec::new());
        while let Some(place) = next.or_else(|| arguments.pop().map(Place::Argument)) {
            visit(self, place);
            next = match self.at(place).view() {
                View::Lam(variable) | View::Fix(variable) => Some(Place::Body(variable)),
                View::App(at) => Some(Place::Function(*arguments.push_mut(at as u32))),
                _ => None,
            };
        }
    }

    /// Replaces each bird of arity 0 by its definition. Such a definition is an application, such as
    /// `(λx.x x) (λx.x x)`, and not a lambda.
    pub fn expand_birds_without_arity(&mut self) {
        self.visit_places(|graph, place| {
            if let View::Constant(Token::Combinator(bird)) = graph.at(place).view()
                && bird.arity() == 0
            {
                graph.graft(place, bird.definition());
            }
        });
    }
}
