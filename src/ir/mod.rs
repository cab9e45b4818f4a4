//! The compiler's working form of a term: a tree with named variables and explicit recursion.
//!
//! Nodes live in two vectors and are addressed by 32-bit handles. A lambda costs 4 bytes, an
//! application 8, and a leaf nothing. A `let` is an applied lambda.

mod constructor;

pub use constructor::Occurrences;

use crate::term::{Combinator, Token};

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
    /// A free variable, combinator or effect.
    Constant(Token),
    /// A variable of the graph that the simplifier is writing.
    Outer(Variable),
}

const READ: u32 = Combinator::COUNT as u32;

impl From<View> for Expr {
    #[inline]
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

    #[inline]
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

pub struct Graph {
    pub root: Expr,
    /// The body of each variable's binder.
    pub bodies: Vec<Expr>,
    /// Function and argument.
    pub applications: Vec<[Expr; 2]>,
}

impl Default for Graph {
    fn default() -> Self {
        Self {
            root: Expr::UNSET,
            bodies: Vec::new(),
            applications: Vec::new(),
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

    pub fn body(&self, variable: Variable) -> Expr {
        self.bodies[variable.index()]
    }

    pub fn app(&mut self, function: Expr, argument: Expr) -> Expr {
        self.applications.push([function, argument]);
        View::App(self.applications.len() - 1).into()
    }

    /// The function and argument of `expr`, if it is an application.
    pub fn split(&self, expr: Expr) -> Option<[Expr; 2]> {
        match expr.view() {
            View::App(at) => Some(self.applications[at]),
            _ => None,
        }
    }

    /// The variable and value of `expr`, if it is an applied lambda.
    pub fn as_let(&self, expr: Expr) -> Option<(Variable, Expr)> {
        let [function, value] = self.split(expr)?;
        match function.view() {
            View::Lam(variable) => Some((variable, value)),
            _ => None,
        }
    }

    /// The variable that `expr` applies to itself, if that is what it does.
    pub fn self_applied(&self, expr: Expr) -> Option<Variable> {
        let [function, argument] = self.split(expr)?;
        match function.view() {
            View::Var(variable) if function == argument => Some(variable),
            _ => None,
        }
    }

    /// The number of binders and applications, reachable or not.
    pub fn size(&self) -> usize {
        self.bodies.len() + self.applications.len()
    }

    /// `expr` and everything in it, in prefix order.
    pub fn walk(&self, expr: Expr) -> impl Iterator<Item = Expr> {
        let mut pending = vec![expr];
        std::iter::from_fn(move || {
            let expr = pending.pop()?;
            match expr.view() {
                View::Lam(variable) | View::Fix(variable) => pending.push(self.body(variable)),
                View::App(at) => pending.extend(self.applications[at].iter().rev()),
                _ => {}
            }
            Some(expr)
        })
    }

    /// Replaces each reachable bird for which `wanted` holds by its definition.
    pub fn expand_birds(&mut self, mut wanted: impl FnMut(Combinator) -> bool) {
        let mut pending = vec![Place::Root];
        while let Some(place) = pending.pop() {
            match self.at(place).view() {
                View::Lam(variable) | View::Fix(variable) => pending.push(Place::Body(variable)),
                View::App(at) => {
                    pending.extend([Place::Argument(at as u32), Place::Function(at as u32)])
                }
                View::Constant(Token::Combinator(bird)) if wanted(bird) => {
                    self.graft(place, bird.definition())
                }
                _ => {}
            }
        }
    }
}
