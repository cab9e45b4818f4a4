//! Classic bracket abstraction: removes every lambda, using only the combinators S, K and I.
//!
//! ```text
//! λx.x     →  I
//! λx.M     →  K M                 if M does not use x
//! λx.M x   →  M                   if M does not use x
//! λx.M N   →  S (λx.M) (λx.N)     otherwise
//! ```
//!
//! So `λx y.y x` becomes `S (K (S I)) K`. The third rule is an η-step, which can change the normal form. With
//! [`Eta::Exact`] the result is `S (K M) I` instead, unless M is known to be a function or the lambda is
//! applied at once.

use super::forest::{BirdTree, Forest, Lifting, Rules, Side};
use crate::error::Result;
use crate::term::{Combinator, Nesting, Token};

/// When bracket abstraction may shorten `λx.M x` to `M`, which is an η-step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Eta {
    Always,
    /// Only where the β-normal form stays the same: `M` is known to be a function, or the lambda is applied
    /// to an argument at once.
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

/// Translates `tokens`, which must have no birds, to applications of S, K and I. Free variables stay as they
/// are. Fails if the result needs more than `max_bytes` of memory.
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
