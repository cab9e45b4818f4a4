//! Walking a term as plain lambda calculus, which is also how terms are compared.

use std::hash::{Hash, Hasher};

use super::{Term, Token, blc_bits};

/// One node of a [`Term`]. `T` is what stands for each subterm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node<'a, T = ()> {
    /// With its body.
    Lambda(T),
    /// With its function and its argument.
    Application(T, T),
    /// A de Bruijn index, from 0.
    Variable(u32),
    /// A free variable, with its name.
    Free(&'a str),
}

/// A node of a fold whose subterms are not all done.
enum WaitingNode<T> {
    Body,
    Function,
    Argument(T),
}

impl Term {
    /// The nodes in the order in which they are written: each before its subterms, and a function
    /// before its argument. Birds and numerals come as the lambdas that they stand for.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.expanded().map(|token| match token {
            Token::Lam => Node::Lambda(()),
            Token::App => Node::Application((), ()),
            Token::Var(index) => Node::Variable(index),
            Token::Free(name) => Node::Free(&self.texts[name as usize]),
            _ => unreachable!("a term with effects never leaves the crate"),
        })
    }

    /// Works out a value for each of those nodes from the values of its subterms, and returns the last.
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

    /// Its own length in binary lambda calculus, where a free variable counts as two bits.
    pub fn bits(&self) -> u64 {
        self.expanded().map(blc_bits).sum()
    }

    /// The number, if the term is a Church numeral as it stands.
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
