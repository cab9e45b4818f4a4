//! Parses `definitions.lam`, which has the pure term that defines each primitive.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::table::{Linked, Primitive};
use crate::error::Result;
use crate::language::Language;
use crate::syntax::parse;
use crate::term::Token;

/// Returns the definition of each primitive as tokens, in the order of [`Primitive::ALL`]. Helpers are
/// written out, and each use of a primitive is a [`Linked`] token. This fails only if the process reaches a
/// limit, such as its deadline, while the definitions are being parsed.
pub fn definitions() -> Result<&'static [Vec<Token>]> {
    static DEFINITIONS: OnceLock<Vec<Vec<Token>>> = OnceLock::new();
    if let Some(known) = DEFINITIONS.get() {
        return Ok(known);
    }
    let read = read()?;
    Ok(DEFINITIONS.get_or_init(|| read))
}

fn read() -> Result<Vec<Vec<Token>>> {
    let mut terms: FxHashMap<&str, Vec<Token>> = FxHashMap::default();
    let lines = include_str!("definitions.lam").lines();
    for (name, text) in lines.filter_map(|line| line.split_once(" = ")) {
        let (term, mut tokens) = (
            parse(text.as_bytes(), Language::Lambda)?.into_term()?,
            Vec::new(),
        );
        for &token in term.tokens.iter() {
            let Token::Free(used) = token else {
                tokens.push(token);
                continue;
            };
            let used = term.texts[used as usize].as_str();
            match Primitive::ALL.iter().find(|it| it.name() == used) {
                Some(&primitive) => tokens.push(Linked::Primitive(primitive).token()),
                None => tokens.extend(&terms[used]),
            }
        }
        terms.insert(name, tokens);
    }
    let definition = |primitive: &Primitive| terms[primitive.name()].clone();
    Ok(Primitive::ALL.iter().map(definition).collect())
}
