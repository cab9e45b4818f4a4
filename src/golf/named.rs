//! Terms in which each variable has a unique number as its name. Unlike with de Bruijn indices, a subterm can
//! then be moved without renumbering its variables.

use crate::ir::{Expr, Graph, View};
use crate::term::{Nesting, Token, blc_bits};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NumberedPart {
    Lam(u32),
    App,
    Var(u32),
    Free(u32),
}

/// A term as a list of nodes in prefix order. Each lambda has a number that no other lambda has, and a
/// variable has the number of its lambda.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct NumberedTerm {
    pub parts: Vec<NumberedPart>,
    /// Every variable's number is below `names`, so `names` can be the number of a new variable.
    pub names: u32,
}

impl NumberedPart {
    /// The token of the same kind, with 0 for the index of any bound variable. That is enough to find where
    /// subterms end.
    pub fn shape(self) -> Token {
        match self {
            Self::Lam(_) => Token::Lam,
            Self::App => Token::App,
            Self::Var(_) => Token::Var(0),
            Self::Free(name) => Token::Free(name),
        }
    }
}

impl NumberedTerm {
    /// Numbers the variables of a term. `tokens` must have no birds and no numerals.
    pub fn of_tokens(tokens: &[Token]) -> Self {
        let (mut scope, mut nesting, mut names) = (Vec::new(), Nesting::default(), 0);
        let part = |&token: &Token| {
            scope.truncate(nesting.depth() as usize);
            nesting.advance(token);
            match token {
                Token::Lam => {
                    names += 1;
                    NumberedPart::Lam(*scope.push_mut(names - 1))
                }
                Token::Var(index) => NumberedPart::Var(scope[scope.len() - 1 - index as usize]),
                Token::Free(name) => NumberedPart::Free(name),
                _ => NumberedPart::App,
            }
        };
        Self {
            parts: tokens.iter().map(part).collect(),
            names,
        }
    }

    /// Converts the compiler's graph. A recursion `fix r.B` is written as a self-application:
    /// `(λx.x x) (λr.B)`, with `r r` in place of each `r` in B.
    pub fn of_graph(graph: &Graph) -> Self {
        let (mut parts, mut names) = (Vec::new(), graph.bodies.len() as u32);
        let mut is_recursion = vec![false; graph.bodies.len()];
        for view in graph.walk(graph.root).map(Expr::view) {
            match view {
                View::App(_) => parts.push(NumberedPart::App),
                View::Lam(variable) => parts.push(NumberedPart::Lam(variable.index() as u32)),
                View::Fix(variable) => {
                    is_recursion[variable.index()] = true;
                    let (own, body) = (
                        NumberedPart::Var(names),
                        NumberedPart::Lam(variable.index() as u32),
                    );
                    parts.extend([
                        NumberedPart::App,
                        NumberedPart::Lam(names),
                        NumberedPart::App,
                        own,
                        own,
                        body,
                    ]);
                    names += 1;
                }
                View::Var(variable) => {
                    let own = NumberedPart::Var(variable.index() as u32);
                    parts.extend(
                        is_recursion[variable.index()]
                            .then_some([NumberedPart::App, own])
                            .into_iter()
                            .flatten(),
                    );
                    parts.push(own);
                }
                View::Constant(Token::Free(name)) => parts.push(NumberedPart::Free(name)),
                View::Constant(_) | View::Outer(_) => {
                    unreachable!("the term had only lambdas and variables")
                }
            }
        }
        Self { parts, names }
    }

    fn tokens(&self) -> impl Iterator<Item = Token> {
        let (mut levels, mut nesting) = (vec![0; self.names as usize], Nesting::default());
        self.parts.iter().map(move |part| {
            let depth = nesting.depth();
            nesting.advance(part.shape());
            match *part {
                NumberedPart::Lam(name) => levels[name as usize] = depth,
                NumberedPart::Var(name) => return Token::Var(depth - 1 - levels[name as usize]),
                _ => {}
            }
            part.shape()
        })
    }

    pub fn to_tokens(&self) -> Vec<Token> {
        self.tokens().collect()
    }

    /// The size of the term in bits of BLC. A free variable counts as two bits, like a variable with index 0.
    pub fn bits(&self) -> u64 {
        self.tokens().map(blc_bits).sum()
    }

    /// The same term with its variables numbered from 0 without gaps, so that tables indexed by variable stay
    /// small.
    pub fn renumbered(&self) -> Self {
        Self::of_tokens(&self.to_tokens())
    }
}
