//! The names that a trace shows for variables.

use std::collections::HashMap;

use crate::term::{Nesting, Token, subterm_ends};

/// A name for each lambda in turn: the one it `wanted`, with primes where that would capture.
pub fn without_capture<'a>(
    tokens: &[Token],
    mut wanted: impl Iterator<Item = Option<&'a str>>,
    texts: &[String],
) -> Vec<String> {
    let (ends, depths) = (subterm_ends(tokens), Nesting::depths(tokens));
    let mut names: Vec<String> = Vec::new();
    // The lambdas in scope, as positions in `names`, and how many of them have each name.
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
