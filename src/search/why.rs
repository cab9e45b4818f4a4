//! `birb search why`: the verdict on one program, with its proof or its size.

use super::aviary::SearchRunner;
use super::classify::calculate;
use super::subject::Subject;
use super::workers::Controls;
use crate::error::{Error, Result};
use crate::prover::{self, MAX_TOKENS, System};
use crate::term::{Term, Token};

/// Returns the text of a proof that `term` has no normal form, or else of the size of its normal form. Fails
/// with a limit error if neither is found within `budget` steps.
pub fn why(term: &Term, budget: u64, controls: &Controls) -> Result<String> {
    let is_kept = |token: &Token| match token {
        Token::Combinator(bird) => bird.is_birb(),
        token => !matches!(token, Token::Numeral(_)),
    };
    let tokens: &Vec<Token> = &match term.tokens.iter().all(is_kept) {
        true => term.tokens.to_vec(),
        false => term.expanded().take(MAX_TOKENS + 1).collect(),
    };
    if tokens.len() > MAX_TOKENS {
        return Err(Error::limit(format!(
            "the prover takes terms of at most {MAX_TOKENS} nodes; `birb run` has no such limit"
        )));
    }
    let system = System::of_term(tokens);
    if let Some(proof) = prover::explain(&system, budget) {
        return Ok(format!("no normal form\n\n{proof}"));
    }
    // The machine needs a closed term, so all free variables are bound by one new outer lambda. That does not
    // change whether there is a normal form. It does change the size, so no size is printed then.
    let is_closed = !tokens.iter().any(|token| matches!(token, Token::Free(_)));
    let expanded = term.expand()?;
    let body = expanded.with_depths().map(|(token, depth)| match token {
        Token::Free(_) => Token::Var(depth),
        _ => token,
    });
    let closed: Vec<Token> = (!is_closed)
        .then_some(Token::Lam)
        .into_iter()
        .chain(body)
        .collect();
    let measured =
        SearchRunner::new(&controls.aviary()?).measure(Subject::Term(&closed), budget)?;
    match measured.or_else(|| calculate(&system, budget)) {
        Some(bits) if is_closed => Ok(format!("a normal form of {bits} bits\n")),
        Some(_) => Ok("a normal form\n".to_owned()),
        None => Err(Error::limit(format!(
            "undecided: neither a normal form nor a proof within {budget} steps (--budget)"
        ))),
    }
}
