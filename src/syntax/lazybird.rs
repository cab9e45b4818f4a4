//! The parser for Lazy Bird. Its notation, in which `` `FX `` applies F to X, is already in prefix order, so
//! each symbol becomes one token.

use std::collections::HashMap;

use super::{Source, Text};
use crate::error::{Result, printable};
use crate::language::{Language, Statement};
use crate::limits;
use crate::message::Message;
use crate::term::{Family, Nesting, Term, Texts, Token};

const INERT_CONSTANTS: &str = "anpx";

/// Finds a term by its name.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Option<&'a Term>;

/// Parses a Lazy Bird program. If `definitions` is given, as in the REPL, `{name}` is replaced by the term
/// that `definitions` returns for that name.
pub fn parse(text: &Text, definitions: Option<Lookup>) -> Result<Source> {
    let mut symbols = text.as_str().char_indices();
    let (mut tokens, mut names) = (Vec::new(), Vec::new());
    let mut texts = Texts::default();
    let mut nesting = Nesting::default();
    // `scope` has the variables in scope, outermost first. `levels` maps each variable to the depths of the
    // lambdas that bind it, innermost last.
    let mut scope: Vec<char> = Vec::new();
    let mut levels: HashMap<char, Vec<u32>> = HashMap::new();
    let mut complete = false;
    while let Some((at, symbol)) = symbols.find(|(_, symbol)| !symbol.is_whitespace()) {
        if complete {
            return Err(text.error(
                at,
                "the term is already complete here; is a backtick missing?",
            ));
        }
        let level = levels
            .get(&symbol)
            .and_then(|levels| levels.last().copied());
        let token = match (symbol, level) {
            (_, Some(level)) => Token::Var(nesting.depth() - 1 - level),
            ('`', _) => Token::App,
            ('{', _) if definitions.is_some() => {
                let name: String = symbols
                    .by_ref()
                    .map(|(_, symbol)| symbol)
                    .take_while(|symbol| *symbol != '}')
                    .collect();
                let undefined = || text.error(at, format!("`{}` is not defined", printable(&name)));
                let defined = definitions
                    .and_then(|lookup| lookup(&name))
                    .ok_or_else(undefined)?;
                names.extend_from_slice(&defined.names);
                tokens.extend(
                    defined
                        .tokens
                        .iter()
                        .map(|token| texts.adopt(*token, &defined.texts)),
                );
                // Take back the definition's last token, a leaf, for the code below to push again. `nesting`
                // then sees the whole definition as one leaf, which is right because the definition is a
                // complete, closed term.
                tokens.pop().expect("a term has a token")
            }
            ('^', _) => {
                let (at, name) = symbols.next().unwrap_or((at + 1, ' '));
                if name.is_whitespace() || "`^.".contains(name) {
                    return Err(text.unexpected(at, "a variable after `^`"));
                }
                levels.entry(name).or_default().push(nesting.depth());
                scope.push(name);
                names.push(name.to_string());
                Token::Lam
            }
            ('.', _) => {
                let missing = || text.unexpected(at + 1, "a character to print");
                let printed = symbols.next().ok_or_else(missing)?.1.to_string();
                text.check_intact(at + 1, &printed)?;
                Token::Print(texts.intern(&printed))
            }
            ('r', _) => Token::Print(texts.intern("\n")),
            ('_', _) => Token::Read,
            ('&', _) => {
                return Err(text.error(at, "`&` (compare two terms as written) is not supported"));
            }
            _ if INERT_CONSTANTS.contains(symbol) => Token::Free(texts.intern(&symbol.to_string())),
            _ => {
                let (expected, small) = (
                    "a combinator or a bound variable",
                    symbol.to_ascii_lowercase(),
                );
                let unknown = || match symbol {
                    _ if Family::LazyBird.find(small).is_some() => text.unexpected_with_hint(
                        at,
                        expected,
                        Message::choose(
                            &format!("combinators are small letters, so write `{small}`, or"),
                            "ski",
                        ),
                    ),
                    '\\' | 'λ' | '(' => text.unexpected_with_hint(
                        at,
                        expected,
                        "a lambda is written `^xx`, and an application with a backtick before it",
                    ),
                    _ => text.unexpected(at, expected),
                };
                Token::Combinator(Family::LazyBird.find(symbol).ok_or_else(unknown)?)
            }
        };
        tokens.push(token);
        limits::check_term_size(tokens.len())?;
        complete = nesting.advance(token);
        for name in scope.drain(nesting.depth() as usize..) {
            levels.get_mut(&name).and_then(Vec::pop);
        }
    }
    if tokens.is_empty() {
        return Ok(Source::new(Language::LazyBird, Vec::new()));
    }
    if !complete {
        let end = text.as_str().trim_end().len();
        return Err(text.error(
            end,
            "the program ends before its term is complete; is there a backtick too many?",
        ));
    }
    let term = Term {
        names,
        ..Term::new(tokens, texts)
    };
    Ok(Source::new(
        Language::LazyBird,
        vec![Statement::Rewrite(term)],
    ))
}
