//! Lazy Bird's prefix notation, in which a backtick is an application and `^x` is a lambda with the variable
//! `x`.

use std::collections::HashMap;

use crate::term::{Term, Token, subterm_ends};

/// Writes `term` in Lazy Bird's notation. Its combinators must be Lazy Bird's, and `term.names` must have a
/// name for every lambda.
pub fn backtick(term: &Term) -> String {
    backtick_with_offsets(term).0
}

/// Like [`backtick`], but also returns the byte offset at which each token's text starts, followed by the
/// total length.
pub fn backtick_with_offsets(term: &Term) -> (String, Vec<usize>) {
    let mut offsets = vec![0];
    let mut binders = visible_binders(term).into_iter();
    let ends = subterm_ends(&term.tokens);
    let mut scope: Vec<(char, u32)> = Vec::new();
    let mut out = String::new();
    for (at, &token) in term.tokens.iter().enumerate() {
        while scope.pop_if(|(_, end)| *end as usize <= at).is_some() {}
        match token {
            Token::App => out.push('`'),
            Token::Lam => {
                let name = binders.next().expect("every lambda has a binder");
                scope.push((name, ends[at]));
                out.extend(['^', name]);
            }
            Token::Var(index) => out.push(scope[scope.len() - 1 - index as usize].0),
            Token::Print(text) if term.texts[text as usize] != "\n" => {
                out.push('.');
                out.push_str(&term.texts[text as usize]);
            }
            _ => out.extend(glyph(term, token)),
        }
        offsets.push(out.len());
    }
    (out, offsets)
}

/// If `token` is a constant or free variable that is written as one character, returns that character. A
/// bound variable with the same name would shadow it.
fn glyph(term: &Term, token: Token) -> Option<char> {
    match token {
        Token::Combinator(combinator) => Some(combinator.glyph()),
        Token::Free(name) => term.texts[name as usize].chars().next(),
        Token::Print(text) => (term.texts[text as usize] == "\n").then_some('r'),
        Token::Read => Some('_'),
        _ => None,
    }
}

/// Returns the name to print for each lambda's variable. A variable keeps its own name unless that would
/// shadow a constant in the lambda's body. For example, a variable `k` gets an unused capital letter if the
/// body contains the combinator `k`.
fn visible_binders(term: &Term) -> Vec<char> {
    let ends = subterm_ends(&term.tokens);
    let mut constants: HashMap<char, Vec<usize>> = HashMap::new();
    for (at, &token) in term.tokens.iter().enumerate() {
        if let Some(glyph) = glyph(term, token) {
            constants.entry(glyph).or_default().push(at);
        }
    }
    let names = term.initials();
    let in_use: std::collections::HashSet<char> = names.iter().copied().collect();
    let mut unused = ('A'..).filter(|name| name.is_uppercase() && !in_use.contains(name));
    // All renamed variables that had the same name get the same new name. That is safe, because they shadow
    // each other exactly as they did before.
    let mut substitutes = HashMap::new();
    let lambdas = (0..term.tokens.len()).filter(|at| term.tokens[*at] == Token::Lam);
    let visible = |(at, &name): (usize, &char)| {
        let places = constants.get(&name).map_or(&[][..], Vec::as_slice);
        let hides = places
            .get(places.partition_point(|place| *place < at))
            .is_some_and(|place| *place < ends[at] as usize);
        if hides {
            *substitutes
                .entry(name)
                .or_insert_with(|| unused.next().unwrap_or(name))
        } else {
            name
        }
    };
    lambdas.zip(&names).map(visible).collect()
}
