//! Bracket abstraction over S, K and I.

use super::forest::{BirdTree, Forest, Lifting, Rules, Side};
use crate::error::Result;
use crate::term::{Combinator, Nesting, Token};

/// When `λx.M x` may become `M`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Eta {
    Always,
    /// Only where that keeps the β-normal form.
    Exact,
}

struct Classic;

impl Rules for Classic {
    fn application(&self, forest: &mut Forest, function: Side, argument: Side) -> BirdTree {
        if let (Side::Without(function), Side::Variable) = (function, argument) {
            return function;
        }
        let sides = [function, argument].map(|side| forest.abstraction(side));
        forest.apply(Combinator::S, sides)
    }
}

/// Translates a term without birds. Free variables stay as they are.
pub fn to_ski(tokens: &[Token], eta: Eta, max_bytes: usize) -> Result<Vec<Token>> {
    let mut forest = Forest::new(max_bytes);
    let mut built = Vec::new();
    for (at, (&token, depth)) in tokens.iter().zip(Nesting::depths(tokens)).enumerate().rev() {
        let mut child = || built.pop().expect("a term is complete");
        let tree = match token {
            Token::Var(index) => forest.variable(depth - index, 0),
            Token::App => forest.apply(child(), [child()]),
            Token::Lam => {
                let tree = forest.abstract_from(child(), depth + 1, &Classic, Lifting::Anything)?;
                let is_applied = at > 0 && tokens[at - 1] == Token::App;
                if eta == Eta::Always || is_applied || forest.is_function(tree) {
                    tree
                } else {
                    let constant = forest.apply(Combinator::K, [tree]);
                    forest.apply(Combinator::S, [constant, Combinator::I.into()])
                }
            }
            leaf => forest.leaf(leaf),
        };
        built.push(tree);
    }
    forest.tokens(built[0]).map(Iterator::collect)
}
