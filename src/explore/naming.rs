//! Chooses the variable names that a trace prints, so that no lambda appears to capture the wrong variable.

use std::collections::HashMap;

use crate::term::{Nesting, Token, subterm_ends};

/// Returns a name for each lambda of `tokens`, in order. `wanted` has each lambda's name from the source, if
/// any, and `texts` has the names of the free variables.
///
/// Primes are added to a wanted name if the lambda's body uses another variable of that name. So `(\x y.x) y`
/// steps to `\y'.y`. A lambda with no wanted name gets the first name that is not in use.
pub fn without_capture<'a>(
    tokens: &[Token],
    mut wanted: impl Iterator<Item = Option<&'a str>>,
    texts: &[String],
) -> Vec<String> {
    let (ends, depths) = (subterm_ends(tokens), Nesting::depths(tokens));
    let mut names: Vec<String> = Vec::new();
    // `scope` has the enclosing lambdas, as indices into `names`. `in_scope` counts how many of them have
    // each name.
    let (mut scope, mut in_scope) = (Vec::<usize>::new(), HashMap::<String, usize>::new());
    for at in (0..tokens.len()).filter(|at| tokens[*at] == Token::Lam) {
        for ended in scope.drain(depths[at] as usize..) {
            in_scope
                .entry(names[ended].clone())
                .and_modify(|count| *count -= 1);
        }
        let is_taken = |name: &String| {
            in_scope.get(name).is_some_and(|count| *count > 0) || texts.contains(name)
        };
        let is_used_inside = |name: &String| {
            (at + 1..ends[at] as usize).any(|inner| match tokens[inner] {
                Token::Var(index) => scope
                    .get((depths[inner] - 1 - index) as usize)
                    .is_some_and(|outer| names[*outer] == *name),
                Token::Free(text) => texts[text as usize] == *name,
                _ => false,
            })
        };
        let name = match wanted.next().flatten() {
            Some(name) => (0..)
                .map(|primes| name.to_owned() + &"'".repeat(primes))
                .find(|name| !is_taken(name) || !is_used_inside(name)),
            None => ('a'..='z')
                .map(String::from)
                .chain((scope.len()..).map(|number| format!("a{number}")))
                .find(|name| !is_taken(name)),
        };
        let name = name.expect("there is no end of names");
        *in_scope.entry(name.clone()).or_default() += 1;
        scope.push(names.len());
        names.push(name);
    }
    names
}
