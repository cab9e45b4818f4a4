//! Implements Oiseau's call-by-value evaluation by a translation to continuation-passing style (CPS).
//!
//! The translated term has its effects in call-by-value order however it is evaluated, so the lazy machine
//! needs no strict mode. With `T(M)` for the translation of `M`:
//!
//! ```text
//! T(x)     = RETURN x
//! T(\x.B)  = RETURN (\x.T(B))
//! T(F A)   = CALL T(F) T(A)
//! ```
//!
//! A free variable is not translated, so that reaching it stops the evaluation.

use crate::term::Token::{self, App, Lam, Var};

/// `λv k.k v`: passes the value `v` to the continuation `k`.
const RETURN: [Token; 5] = [Lam, Lam, App, Var(0), Var(1)];
/// `λm n k.m (λf.n (λa.f a k))`: evaluates `m` to a function `f`, then `n` to an argument `a`, and then calls
/// `f` with `a` and the continuation `k`.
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
/// The most tokens that [`by_value`] writes for one token of its input.
pub const GROWTH: usize = 16;

/// Translates the term `tokens` to continuation-passing style, and applies it to the identity as its last
/// continuation.
pub fn by_value(tokens: &[Token]) -> Vec<Token> {
    let mut out = vec![App];
    let returning = |out: &mut Vec<Token>| out.extend([App].into_iter().chain(RETURN));
    for &token in tokens {
        match token {
            App => out.extend([App, App].into_iter().chain(CALL)),
            // A free variable is not wrapped in `RETURN`, so evaluation gets stuck as soon as it reaches the
            // variable.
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
