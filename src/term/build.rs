//! Building a term from its parts.

use super::numeral::compact_numeral;
use super::{Bird, Nesting, Term, Texts, Token};
use crate::error::{Error, Result};
use crate::limits;

impl Term {
    /// The variable of the lambda that is `index` lambdas further out, where 0 is the nearest.
    ///
    /// Until that lambda is put around it, the term can be walked, displayed and tested with `==`. Anything
    /// that returns a `Result` refuses it.
    pub fn variable(index: u32) -> Self {
        Self::closed(vec![Token::Var(index)])
    }

    /// `λ.body`. It binds the [variables](Self::variable) that count up to it.
    pub fn lambda(mut body: Self) -> Self {
        body.tokens.push_front(Token::Lam);
        body
    }

    /// `λname.body`. It binds the [free variable](Self::free) of that name, and no other, in time
    /// that grows with the body.
    pub fn bind(name: &str, body: &Self) -> Self {
        let (bound, mut texts) = (body.texts.number_of(name), Texts::default());
        let inside = body.with_depths().map(|(token, depth)| match token {
            Token::Free(number) if Some(number) == bound => Token::Var(depth),
            Token::Var(index) if index >= depth => Token::Var(index.saturating_add(1)),
            _ => texts.adopt(token, &body.texts),
        });
        Self::new([Token::Lam].into_iter().chain(inside).collect(), texts)
    }

    /// This term applied to `argument`, in time that grows with the smaller of the two.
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

    /// The bird's combinator.
    pub fn bird(bird: Bird) -> Self {
        Self::closed(vec![Token::Combinator(bird.0)])
    }

    /// The Church numeral `λf.λx.f (f (… x))`. It is stored in constant space.
    pub fn numeral(value: u32) -> Self {
        Self::closed(compact_numeral(value))
    }

    /// Each token, with how many of the term's lambdas enclose it.
    pub(crate) fn with_depths(&self) -> impl Iterator<Item = (Token, u32)> {
        Nesting::follow(&self.tokens)
    }

    /// Refuses what can be built but not parsed, since no later stage expects it.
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
