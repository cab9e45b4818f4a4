//! Building a term from its parts.

use super::numeral::compact_numeral;
use super::{Bird, Nesting, Term, Texts, Token};
use crate::error::{Error, Result};
use crate::limits;

impl Term {
    /// A bound variable with the de Bruijn index `index`, where 0 refers to the nearest enclosing lambda.
    ///
    /// The variable is unbound until [`lambda`](Self::lambda) has put `index + 1` lambdas around it. A term
    /// with an unbound variable can be walked, displayed and tested with `==`, but every method that returns
    /// a `Result` fails on it.
    pub fn variable(index: u32) -> Self {
        Self::closed(vec![Token::Var(index)])
    }

    /// Puts a lambda around `body`. The lambda binds each [variable](Self::variable) whose de Bruijn index
    /// refers to it, so `Term::lambda(Term::variable(0))` is `λa.a`.
    pub fn lambda(mut body: Self) -> Self {
        body.tokens.push_front(Token::Lam);
        body
    }

    /// Makes `λname.body`. The new lambda binds the [free variable](Self::free) called `name`, and no other
    /// variable. This takes time in proportion to the size of `body`.
    pub fn bind(name: &str, body: &Self) -> Self {
        let (bound, mut texts) = (body.texts.number_of(name), Texts::default());
        let inside = body.with_depths().map(|(token, depth)| match token {
            Token::Free(number) if Some(number) == bound => Token::Var(depth),
            Token::Var(index) if index >= depth => Token::Var(index.saturating_add(1)),
            _ => texts.adopt(token, &body.texts),
        });
        Self::new([Token::Lam].into_iter().chain(inside).collect(), texts)
    }

    /// Applies this term to `argument`, without reducing anything. This takes time in proportion to the size
    /// of the smaller of the two terms.
    pub fn apply(mut self, mut argument: Self) -> Self {
        let mut whole = if self.tokens.len() >= argument.tokens.len() {
            let adopt = |token: &Token| self.texts.adopt(*token, &argument.texts);
            self.tokens.extend(argument.tokens.iter().map(adopt));
            self
        } else {
            for &token in self.tokens.iter().rev() {
                let token = argument.texts.adopt(token, &self.texts);
                argument.tokens.push_front(token);
            }
            argument
        };
        whole.tokens.push_front(Token::App);
        whole
    }

    /// The combinator that `bird` stands for, as a term.
    pub fn bird(bird: Bird) -> Self {
        Self::closed(vec![Token::Combinator(bird.0)])
    }

    /// The Church numeral `λf.λx.f (f (… x))`, with `value` calls of `f`. It is stored in constant space.
    pub fn numeral(value: u32) -> Self {
        Self::closed(compact_numeral(value))
    }

    /// Iterates over the tokens, each paired with the number of lambdas that enclose it.
    pub(crate) fn with_depths(&self) -> impl Iterator<Item = (Token, u32)> {
        Nesting::follow(&self.tokens)
    }

    /// Returns an error if the term has an unbound de Bruijn index, or is over the size limit. The public
    /// constructors can build such a term, but a parser cannot, and later stages assume that there is none.
    pub(crate) fn check(&self) -> Result<()> {
        let mut nodes = 0_usize;
        for (token, depth) in self.with_depths() {
            nodes = nodes.saturating_add(match token {
                Token::Var(index) if index >= depth => {
                    return Err(Error::input(format!(
                        "unbound variable: the index {index} is under only {depth} lambdas"
                    )));
                }
                Token::Numeral(value) => (value as usize).saturating_mul(2).saturating_add(3),
                _ => 1,
            });
        }
        limits::check_term_size(nodes)
    }
}
