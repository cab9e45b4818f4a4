//! Walking a [`Term`] as plain lambda calculus, with its birds and numerals expanded into lambdas. Equality
//! and hashing of terms use the same walk.

use std::hash::{Hash, Hasher};

use super::{Term, Token, blc_bits};

/// One node of a [`Term`]. `T` is the data given for each subterm: `()` in [`Term::nodes`], and the subterm's
/// result in [`Term::fold`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node<'a, T = ()> {
    /// A lambda, with its body.
    Lambda(T),
    /// An application, with its function and then its argument.
    Application(T, T),
    /// A bound variable, as a de Bruijn index: 0 refers to the nearest enclosing lambda.
    Variable(u32),
    /// A free variable, with its name.
    Free(&'a str),
}

/// A node for which [`Term::fold`] still needs a subterm's result. The variant says which subterm it is
/// waiting for, and `Argument` holds the finished result for the function.
enum WaitingNode<T> {
    Body,
    Function,
    Argument(T),
}

impl Term {
    /// Iterates over the nodes in prefix order: each node comes before its subterms, and a function before
    /// its argument. Birds and numerals are expanded into the lambda terms that they stand for.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.expanded().map(|token| match token {
            Token::Lam => Node::Lambda(()),
            Token::App => Node::Application((), ()),
            Token::Var(index) => Node::Variable(index),
            Token::Free(name) => Node::Free(&self.texts[name as usize]),
            _ => unreachable!("a term with effects never leaves the crate"),
        })
    }

    /// Folds the term from the leaves up. `combine` is called for each of the [nodes](Self::nodes), with the
    /// results for that node's subterms. Returns the result for the root.
    ///
    /// ```
    /// use birb::{Node, Term};
    ///
    /// let height = Term::numeral(3).fold(|node: Node<u32>| match node {
    ///     Node::Lambda(body) => body + 1,
    ///     Node::Application(function, argument) => function.max(argument) + 1,
    ///     Node::Variable(_) | Node::Free(_) => 0,
    /// });
    /// assert_eq!(height, 5);
    /// ```
    pub fn fold<'a, T>(&'a self, mut combine: impl FnMut(Node<'a, T>) -> T) -> T {
        let mut waiting = Vec::new();
        for node in self.nodes() {
            let mut value = match node {
                Node::Lambda(()) => {
                    waiting.push(WaitingNode::Body);
                    continue;
                }
                Node::Application((), ()) => {
                    waiting.push(WaitingNode::Function);
                    continue;
                }
                Node::Variable(index) => combine(Node::Variable(index)),
                Node::Free(name) => combine(Node::Free(name)),
            };
            loop {
                value = match waiting.pop() {
                    None => return value,
                    Some(WaitingNode::Body) => combine(Node::Lambda(value)),
                    Some(WaitingNode::Function) => {
                        break waiting.push(WaitingNode::Argument(value));
                    }
                    Some(WaitingNode::Argument(function)) => {
                        combine(Node::Application(function, value))
                    }
                };
            }
        }
        unreachable!("a term is complete")
    }

    /// The length of this term in binary lambda calculus, without reducing it. A free variable counts as two
    /// bits.
    pub fn bits(&self) -> u64 {
        self.expanded().map(blc_bits).sum()
    }

    /// Returns `n` if the term is the Church numeral for `n`. The term is not reduced first.
    pub fn as_numeral(&self) -> Option<u64> {
        if let [Token::Numeral(value)] = *self.tokens {
            return Some(value.into());
        }
        let mut tokens = self.expanded();
        let mut next_two = || [tokens.next(), tokens.next()];
        let (starts, mut count) = (next_two() == [Some(Token::Lam); 2], 0);
        loop {
            match next_two() {
                [Some(Token::App), Some(Token::Var(1))] => count += 1,
                end => return (starts && end == [Some(Token::Var(0)), None]).then_some(count),
            }
        }
    }
}

/// Terms are equal if they have the same [nodes](Term::nodes). Nothing is reduced.
impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.nodes().eq(other.nodes())
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.nodes().for_each(|node| node.hash(state));
    }
}
