//! The compiler's working form of a term: a tree with named variables and explicit recursion.
//!
//! Nodes live in two vectors and are addressed by 32-bit handles. A lambda costs 4 bytes, an
//! application 8, and a leaf nothing. A `let` is an applied lambda.

mod constructor;

pub use constructor::Occurrences;

use crate::term::{Combinator, Nesting, Token};

/// A variable, which also identifies the one `Lam` or `Fix` that binds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(u32);

impl Variable {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A [`View`] packed into a word: a tag in the low three bits, and a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Expr(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Var(Variable),
    Lam(Variable),
    /// A term in which the variable stands for the term itself.
    Fix(Variable),
    /// A position in [`Graph::applications`].
    App(usize),
    /// A free variable, combinator, numeral or effect.
    Constant(Token),
    /// A variable of the graph that the simplifier is writing.
    Outer(Variable),
}

/// The last tag is shared: first come the combinators, then this, and then the numerals.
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
            "the limit on terms keeps handles in range"
        );
        Self(number << 3 | tag)
    }
}

impl Expr {
    /// Stands in a place that is about to be filled.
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

/// A place in a [`Graph`] that holds an expression.
#[derive(Clone, Copy)]
pub enum Place {
    Root,
    Body(Variable),
    Function(u32),
    Argument(u32),
}

#[derive(Clone)]
pub struct Graph {
    pub root: Expr,
    /// The body of each variable's binder.
    pub bodies: Vec<Expr>,
    /// Function and argument.
    pub applications: Vec<[Expr; 2]>,
    /// Only for a profile: where the first so many variables come from.
    pub origins: Vec<Option<Origin>>,
    /// The values of the integer constants. See [`Linked`](crate::primitives::Linked).
    pub integers: Vec<i64>,
    /// Whether any primitive has been found, so that the program needs their library.
    pub has_primitives: bool,
}

/// The definition that a variable is written in, or that it names.
#[derive(Clone, Copy)]
pub enum Origin {
    Inside(u32),
    NameOf(u32),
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
    /// Variables and applications are numbered in the order of their tokens.
    pub fn from_tokens(tokens: &[Token]) -> Self {
        let mut graph = Self::default();
        graph.graft(Place::Root, tokens);
        graph
    }

    /// Its tokens from the last to the first. The graph must have no `Fix`.
    pub fn reversed_tokens(&self) -> impl Iterator<Item = Token> {
        let (mut levels, mut depth) = (vec![0; self.bodies.len()], 0);
        // Each with whether its parts have been gone through.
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

    /// Puts the closed term `tokens` at `place`.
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

    /// Adds the closed term `tokens`, which is no part of the root.
    pub fn add_term(&mut self, tokens: &[Token]) -> Expr {
        let root = self.root;
        self.graft(Place::Root, tokens);
        std::mem::replace(&mut self.root, root)
    }

    /// Makes a variable for each lambda, and lists that of every lambda and index in turn.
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

    /// Puts an application at `place`, and returns the places of its function and argument.
    #[inline]
    pub fn open_application(&mut self, place: Place) -> [Place; 2] {
        let at = self.applications.len() as u32;
        *self.at(place) = self.app(Expr::UNSET, Expr::UNSET);
        [Place::Function(at), Place::Argument(at)]
    }

    /// Empties the graph, and keeps its memory.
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

    /// A new variable, whose binder's body is still unset.
    pub fn variable(&mut self) -> Variable {
        self.bodies.push(Expr::UNSET);
        Variable(self.bodies.len() as u32 - 1)
    }

    /// A new variable that comes from where one of another graph does.
    #[inline(always)]
    pub fn variable_like(&mut self, old: Variable, source: &Self) -> Variable {
        if let Some(&origin) = source.origins.get(old.index()) {
            self.note_origin(origin);
        }
        self.variable()
    }

    /// That of the next variable.
    #[cold]
    fn note_origin(&mut self, origin: Option<Origin>) {
        self.origins.resize(self.bodies.len(), None);
        self.origins.push(origin);
    }

    pub fn origin(&self, variable: Variable) -> Option<Origin> {
        *self.origins.get(variable.index())?
    }

    /// Gives every variable its origin, from those that name definitions. The rest of the term is in `whole`.
    pub fn spread_origins(&mut self, whole: u32) {
        self.origins.resize(self.bodies.len(), None);
        let mut pending = vec![(self.root, whole)];
        while let Some((expr, definition)) = pending.pop() {
            match (expr.view(), self.as_let(expr)) {
                (_, Some((name, value))) if let Some(Origin::NameOf(named)) = self.origin(name) => {
                    pending.extend([(self.body(name), definition), (value, named)]);
                }
                (View::App(at), _) => {
                    pending.extend(self.applications[at].map(|part| (part, definition)))
                }
                (View::Lam(variable) | View::Fix(variable), _) => {
                    self.origins[variable.index()] = Some(Origin::Inside(definition));
                    pending.push((self.body(variable), definition));
                }
                _ => {}
            }
        }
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

    /// The variable and value of `expr`, if it is an applied lambda.
    #[inline(always)]
    pub fn as_let(&self, expr: Expr) -> Option<(Variable, Expr)> {
        let [function, value] = self.split(expr)?;
        Some((function.as_lambda()?, value))
    }

    /// The variable that `expr` applies to itself, if that is what it does.
    #[inline(always)]
    pub fn self_applied(&self, expr: Expr) -> Option<Variable> {
        let [function, argument] = self.split(expr)?;
        function.as_variable().filter(|_| function == argument)
    }

    /// `f`, if `expr` is `f (f x)`.
    #[inline(always)]
    pub fn iterated(&self, expr: Expr) -> Option<Expr> {
        let [function, argument] = self.split(expr)?;
        (self.split(argument)?[0] == function).then_some(function)
    }

    /// The number of binders and applications, reachable or not.
    pub fn size(&self) -> usize {
        self.bodies.len() + self.applications.len()
    }

    /// `expr` and everything in it, in prefix order.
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

    /// Visits each place in prefix order. What `visit` leaves at a place is entered next.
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

    /// Replaces each bird that is no function by its definition.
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
