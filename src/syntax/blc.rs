//! Binary lambda calculus, as text and packed into bytes.

use super::{Source, Text};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;
use crate::term::{Nesting, Term, Token};

/// Reads one term from `bits`, each paired with its position. `fault` places a message; its
/// position is `None` at the end of the input.
fn read_term(
    bits: &mut impl Iterator<Item = Result<(usize, bool)>>,
    fault: impl Fn(Option<usize>, &str) -> Error,
) -> Result<Term> {
    let mut next = || {
        bits.next()
            .unwrap_or_else(|| Err(fault(None, "the input ends before the term is complete")))
    };
    let mut tokens = Vec::new();
    let mut nesting = Nesting::default();
    loop {
        let token = match next()? {
            (_, false) if next()?.1 => Token::App,
            (_, false) => Token::Lam,
            (start, true) => {
                let mut index = 0;
                while next()?.1 {
                    index += 1;
                }
                let depth = nesting.depth();
                if index >= depth {
                    let message = format!("unbound variable: index {index} under {depth} lambdas");
                    return Err(fault(Some(start), &message));
                }
                Token::Var(index)
            }
        };
        tokens.push(token);
        limits::check_term_size(tokens.len())?;
        if nesting.advance(token) {
            return Ok(Term::closed(tokens));
        }
    }
}

pub fn parse_text(text: &Text) -> Result<Source> {
    let symbols = text
        .as_str()
        .char_indices()
        .filter(|(_, symbol)| !symbol.is_whitespace());
    let mut bits = symbols.map(|(at, symbol)| match symbol {
        '0' | '1' => Ok((at, symbol == '1')),
        _ => Err(text.unexpected(
            at,
            "0 or 1 (this is read as BLC; --lang names another language)",
        )),
    });
    let end = text.as_str().trim_end().len();
    let term = read_term(&mut bits, |at, message| {
        text.error(at.unwrap_or(end), message)
    })?;
    let mut source = Source::pure(Language::Blc, term);
    for bit in bits {
        let (at, bit) = bit?;
        if source.embedded_input.is_empty() {
            source
                .warnings
                .push(text.locate(at, "the term ends here; the rest is input for --io bits"));
        }
        source.embedded_input.push(bit.into());
    }
    Ok(source)
}

pub fn parse_packed(bytes: &[u8]) -> Result<Source> {
    let mut positions = 0..bytes.len() * 8;
    let mut bits = positions
        .by_ref()
        .map(|at| Ok((at, bytes[at / 8] << (at % 8) & 0x80 != 0)));
    let term = read_term(&mut bits, |at, message| match at {
        Some(at) => Error::input(format!("byte {}, bit {}: {message}", at / 8, at % 8)),
        None => Error::input(format!("byte {}: {message}", bytes.len())),
    })?;
    let mut source = Source::pure(Language::Blc8, term);
    source.embedded_input = bytes[positions.start.div_ceil(8)..].to_vec();
    Ok(source)
}
