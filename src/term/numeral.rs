//! Church numerals as tokens: either written out in full, or as an equivalent term whose size grows only with
//! the number of digits.

use std::borrow::Cow;

use super::Token::{self, App, Lam, Var};

/// The smallest numeral that is stored as a single [`Token::Numeral`]. Smaller ones are written out.
const FIRST_COMPACT: u32 = 100;
const BASE: u32 = 16;

fn applications(function: u32, count: u32) -> impl Iterator<Item = Token> {
    (0..count).flat_map(move |_| [App, Var(function)])
}

/// The tokens of `λf x.f (f (… x))`, with `value` calls of `f`.
pub fn numeral(value: u32) -> impl Iterator<Item = Token> {
    [Lam, Lam]
        .into_iter()
        .chain(applications(1, value))
        .chain([Var(0)])
}

/// The tokens that a `Term` stores for the numeral `value`: one [`Token::Numeral`] if it is large, and
/// otherwise its normal form.
pub fn compact_numeral(value: u32) -> Vec<Token> {
    match value {
        FIRST_COMPACT.. => vec![Token::Numeral(value)],
        _ => numeral(value).collect(),
    }
}

/// A short term that reduces to the numeral `value`. It defines a function for each power of 16, and calls
/// each function as often as the matching hexadecimal digit says. For 300, which is 12 + 2·16 + 1·256:
///
/// ```text
/// λf x.let f₁ = λy.f¹⁶ y; f₂ = λy.f₁¹⁶ y in f¹² (f₁² (f₂ x))
/// ```
fn in_digits(value: u32) -> Vec<Token> {
    let powers = value.max(1).ilog(BASE);
    // The de Bruijn index of the function for 16^`power`, where `bound` of the `let`s are in scope. The
    // function for power 0 is `f` itself, which is one lambda further out because `x` is bound in between.
    let index_of = |power: u32, bound: u32| bound - power + u32::from(power == 0);
    let mut tokens = vec![Lam, Lam];
    tokens.extend((0..powers).flat_map(|_| [App, Lam]));
    for power in 0..=powers {
        let digit = value / BASE.pow(power) % BASE;
        tokens.extend(applications(index_of(power, powers), digit));
    }
    tokens.push(Var(powers));
    for lower in (0..powers).rev() {
        tokens.push(Lam);
        tokens.extend(applications(index_of(lower, lower) + 1, BASE));
        tokens.push(Var(0));
    }
    tokens
}

/// Replaces each [`Token::Numeral`] in `tokens` by the short term from [`in_digits`]. The result has the same
/// normal form and the same effects.
pub fn with_numerals_in_digits(tokens: &[Token]) -> Cow<'_, [Token]> {
    if !tokens
        .iter()
        .any(|token| matches!(token, Token::Numeral(_)))
    {
        return tokens.into();
    }
    let mut replaced = Vec::with_capacity(tokens.len());
    for &token in tokens {
        match token {
            Token::Numeral(value) => replaced.extend(in_digits(value)),
            _ => replaced.push(token),
        }
    }
    replaced.into()
}
