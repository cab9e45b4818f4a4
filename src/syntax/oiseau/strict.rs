//! Call-by-value, by translation to continuation-passing style. The result has its effects in
//! the same order however it is evaluated, so the machine needs no strict mode.

use crate::term::Token::{self, App, Lam, Var};

/// `λv k.k v`
const RETURN: [Token; 5] = [Lam, Lam, App, Var(0), Var(1)];
/// `λm n k.m (λf.n (λa.f a k))`
const CALL: [Token; 14] = [
    Lam,
    Lam,
    Lam,
    App,
    Var(2),
    Lam,
    App,
    Var(2),
    Lam,
    App,
    App,
    Var(1),
    Var(0),
    Var(2),
];
/// A bound on the tokens that one token becomes.
pub const GROWTH: usize = 16;

pub fn by_value(tokens: &[Token]) -> Vec<Token> {
    let mut out = vec![App];
    let returning = |out: &mut Vec<Token>| out.extend([App].into_iter().chain(RETURN));
    for &token in tokens {
        match token {
            App => out.extend([App, App].into_iter().chain(CALL)),
            // Left as it is, it gets stuck as soon as it is reached.
            Token::Free(_) => out.push(token),
            Token::Print(_) => {
                returning(&mut out);
                out.extend([Lam, App, token]);
                returning(&mut out);
                out.push(Var(0));
            }
            _ => {
                returning(&mut out);
                out.push(token);
            }
        }
    }
    out.extend([Lam, Var(0)]);
    out
}
