//! Trees of combinators and variables, and the walk that abstracts a variable from one.

use crate::error::{Error, Result};
use crate::limits;
use crate::term::{Combinator, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tree(u32);

#[derive(Clone, Copy)]
enum Shape {
    Leaf(Token),
    Variable,
    App(Tree, Tree),
}

struct Node {
    shape: Shape,
    /// The deepest variable in it, counting from 1; or 0 if it is closed.
    level: u32,
    leaves: u32,
}

/// One side of an application from which a variable is being abstracted.
#[derive(Clone, Copy)]
pub enum Side {
    /// It does not have the variable.
    Without(Tree),
    /// It is the variable.
    Variable,
    /// It has the variable, and this is its abstraction.
    With(Tree),
}

/// How to abstract from an application that has the variable.
pub trait Rules {
    fn application(&self, forest: &mut Forest, function: Side, argument: Side) -> Tree;

    /// The same for `prefix function argument`, where the prefix is closed and the function is not.
    fn prefixed(&self, forest: &mut Forest, prefix: Tree, function: Side, argument: Side) -> Tree {
        let function = match function {
            Side::Without(function) => Side::Without(forest.apply(prefix, [function])),
            _ => Side::With(self.application(forest, Side::Without(prefix), function)),
        };
        self.application(forest, function, argument)
    }
}

pub struct Forest {
    nodes: Vec<Node>,
}

impl Default for Forest {
    /// Starts with a leaf for each combinator, so that equal leaves are the same tree.
    fn default() -> Self {
        let leaf = |index| Node {
            shape: Shape::Leaf(Token::Combinator(Combinator::from_index(index))),
            level: 0,
            leaves: 1,
        };
        Self {
            nodes: (0..Combinator::COUNT).map(leaf).collect(),
        }
    }
}

impl From<Combinator> for Tree {
    fn from(bird: Combinator) -> Self {
        Self(bird.index() as u32)
    }
}

impl Tree {
    pub fn as_bird(self) -> Option<Combinator> {
        ((self.0 as usize) < Combinator::COUNT).then(|| Combinator::from_index(self.0 as usize))
    }
}

impl Forest {
    fn add(&mut self, shape: Shape, level: u32, leaves: u32) -> Tree {
        self.nodes.push(Node {
            shape,
            level,
            leaves,
        });
        Tree(self.nodes.len() as u32 - 1)
    }

    fn node(&self, tree: Tree) -> &Node {
        &self.nodes[tree.0 as usize]
    }

    pub fn leaf(&mut self, token: Token) -> Tree {
        match token {
            Token::Combinator(bird) => bird.into(),
            _ => self.add(Shape::Leaf(token), 0, 1),
        }
    }

    pub fn variable(&mut self, level: u32) -> Tree {
        self.add(Shape::Variable, level, 1)
    }

    pub fn apply<const N: usize>(
        &mut self,
        function: impl Into<Tree>,
        arguments: [Tree; N],
    ) -> Tree {
        arguments
            .into_iter()
            .fold(function.into(), |function, argument| {
                let (left, right) = (self.node(function), self.node(argument));
                self.add(
                    Shape::App(function, argument),
                    left.level.max(right.level),
                    left.leaves.saturating_add(right.leaves),
                )
            })
    }

    pub fn split(&self, tree: Tree) -> Option<(Tree, Tree)> {
        match self.node(tree).shape {
            Shape::App(function, argument) => Some((function, argument)),
            _ => None,
        }
    }

    pub fn is_closed(&self, tree: Tree) -> bool {
        self.node(tree).level == 0
    }

    pub fn leaves(&self, tree: Tree) -> u32 {
        self.node(tree).leaves
    }

    /// Whether it is a bird with too few arguments. Only then is it equal to `λx.tree x`.
    pub fn is_function(&self, tree: Tree) -> bool {
        let spine = std::iter::successors(Some(tree), |tree| Some(self.split(*tree)?.0));
        spine
            .take(5)
            .enumerate()
            .any(|(arguments, head)| head.as_bird().is_some_and(|bird| arguments < bird.arity()))
    }

    /// The tree of `side`'s abstraction.
    pub fn abstraction(&mut self, side: Side) -> Tree {
        match side {
            Side::Without(tree) => self.apply(Combinator::K, [tree]),
            Side::Variable => Combinator::I.into(),
            Side::With(tree) => tree,
        }
    }

    /// A tree that, applied to the deepest variable `level`, gives `body`. Only the nodes that have
    /// the variable are visited.
    pub fn abstract_from(&mut self, body: Tree, level: u32, rules: &impl Rules) -> Result<Tree> {
        enum Task {
            Visit(Tree),
            Combine(Option<Tree>),
        }
        let mut tasks = vec![Task::Visit(body)];
        let mut sides = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(tree) if self.node(tree).level != level => {
                    sides.push(Side::Without(tree))
                }
                Task::Visit(tree) => match self.split(tree) {
                    None => sides.push(Side::Variable),
                    Some((function, argument)) => {
                        let parts = self.split(function).filter(|(prefix, rest)| {
                            self.is_closed(*prefix) && !self.is_closed(*rest)
                        });
                        let function = parts.map_or(function, |(_, rest)| rest);
                        tasks.extend([
                            Task::Combine(parts.map(|(prefix, _)| prefix)),
                            Task::Visit(argument),
                            Task::Visit(function),
                        ]);
                    }
                },
                Task::Combine(prefix) => {
                    let [function, argument] = sides[sides.len() - 2..] else {
                        unreachable!()
                    };
                    sides.truncate(sides.len() - 2);
                    sides.push(Side::With(match prefix {
                        Some(prefix) => rules.prefixed(self, prefix, function, argument),
                        None => rules.application(self, function, argument),
                    }));
                    check_size(self.nodes.len())?;
                }
            }
        }
        Ok(self.abstraction(sides[0]))
    }

    /// The tokens of a closed tree.
    pub fn tokens(&self, tree: Tree) -> Result<Vec<Token>> {
        check_size(2 * self.leaves(tree) as usize)?;
        let mut tokens = Vec::new();
        let mut pending = vec![tree];
        while let Some(tree) = pending.pop() {
            tokens.push(match self.node(tree).shape {
                Shape::Leaf(token) => token,
                Shape::App(function, argument) => {
                    pending.extend([argument, function]);
                    Token::App
                }
                Shape::Variable => unreachable!("every variable has been abstracted"),
            });
        }
        Ok(tokens)
    }
}

pub fn check_size(nodes: usize) -> Result<()> {
    if nodes > limits::TERM_NODES {
        return Err(Error::input(format!(
            "as combinators, the term needs more than the limit of {} nodes",
            limits::TERM_NODES
        )));
    }
    Ok(())
}
