//! Church numerals as tokens: written out, or in a form that is about as long as their digits.

use std::borrow::Cow;

use super::Token::{self, App, Lam, Var};

/// A numeral from this one on is parsed as a single [`Token::Numeral`].
const FIRST_COMPACT: u32 = 100;
const BASE: u32 = 16;

fn applications(function: u32, count: u32) -> impl Iterator<Item = Token> {
    (0..count).flat_map(move |_| [App, Var(function)])
}

/// The numeral's normal form.
pub fn numeral(value: u32) -> impl Iterator<Item = Token> {
    [Lam, Lam]
        .into_iter()
        .chain(applications(1, value))
        .chain([Var(0)])
}

/// The numeral as a term holds it.
pub fn compact_numeral(value: u32) -> Vec<Token> {
    match value {
        FIRST_COMPACT.. => vec![Token::Numeral(value)],
        _ => numeral(value).collect(),
    }
}

/// `λf x.let f₁ = λy.f¹⁶ y; f₂ = λy.f₁¹⁶ y; … in f^d₀ (f₁^d₁ (… x))`, where the d are the digits.
fn in_digits(value: u32) -> Vec<Token> {
    let powers = value.max(1).ilog(BASE);
    // Outside `f₁` comes `x`, and only then `f`.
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

/// A short term with the same normal form and the same effects.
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
