//! What lines, indentation and open brackets say about a text before it is parsed.

use std::collections::HashSet;

use crate::syntax::lexer::{Lexeme, Lexer, Spelling};

/// The indentation of the lexeme at `at`, if it is the first on its line.
pub fn indent_at(text: &str, at: usize) -> Option<&str> {
    let before = text[..at].trim_end_matches(|c: char| c.is_whitespace() && c != '\n');
    (before.is_empty() || before.ends_with('\n')).then(|| &text[before.len()..at])
}

/// Takes a line `import NAME`, if that comes next. Returns the name and its offset.
pub fn take_import<'a>(text: &str, lexer: &mut Lexer<'a>) -> Option<(usize, &'a str)> {
    let mut ahead = *lexer;
    let ((start, Lexeme::Name("import")), (at, Lexeme::Name(name))) = (ahead.next(), ahead.next())
    else {
        return None;
    };
    let (has_semicolon, (next, lexeme)) = (ahead.skip_if(Lexeme::Symbol(';')), ahead.peek());
    let ends_line = has_semicolon || lexeme == Lexeme::End || indent_at(text, next).is_some();
    (ends_line && !text[start..at].contains('\n')).then(|| {
        *lexer = ahead;
        (at, name)
    })
}

/// Whether a name, any parameters and `=` come next, on one line.
pub fn is_at_definition(text: &str, lexer: Lexer) -> bool {
    let ((start, first), (end, after)) = (lexer.peek(), lexer.after_names());
    matches!(first, Lexeme::Name(_)) && after == Lexeme::Equals && !text[start..end].contains('\n')
}

/// The offset of each `let` from here on that has no `in`.
pub fn lets_without_in(mut lexer: Lexer) -> HashSet<usize> {
    let mut open = Vec::new();
    loop {
        match lexer.next() {
            (at, Lexeme::Let) => open.push(at),
            (_, Lexeme::In) => drop(open.pop()),
            (_, Lexeme::End) => return open.into_iter().collect(),
            _ => {}
        }
    }
}

/// How a text stands at its end, for a prompt that could read more lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Whole,
    /// It starts with a `let` that has no `in`, and lacks nothing else.
    LetLine,
    /// A bracket or an inner `let` is open, or a body is missing.
    Unfinished,
    /// It closes a bracket or a `let` that it did not open.
    Overdone,
}

pub fn ending(text: &str, spelling: Spelling) -> Ending {
    let mut lexer = Lexer::new(text, spelling);
    let (mut brackets, mut lets, mut last) = (0_usize, Vec::new(), Lexeme::End);
    let (first, mut has_several) = (lexer.peek().0, false);
    loop {
        let (at, lexeme) = lexer.next();
        match lexeme {
            Lexeme::End => break,
            Lexeme::Let => lets.push(at),
            Lexeme::Symbol('(' | '[' | '<') => brackets += 1,
            Lexeme::Symbol(')' | ']' | '>') if brackets == 0 => return Ending::Overdone,
            Lexeme::Symbol(')' | ']' | '>') => brackets -= 1,
            Lexeme::Symbol(';') => has_several |= lets.len() == 1,
            Lexeme::In if lets.pop().is_none() => return Ending::Overdone,
            _ => {}
        }
        last = lexeme;
    }
    let lacks_body = matches!(
        last,
        Lexeme::Dot | Lexeme::Equals | Lexeme::In | Lexeme::Lambda
    );
    let is_definition = || {
        let mut lexer = Lexer::new(text, spelling);
        lexer.skip_if(Lexeme::Let) && is_at_definition(text, lexer)
    };
    match lets[..] {
        _ if brackets > 0 || lacks_body => Ending::Unfinished,
        [] => Ending::Whole,
        [only] if only == first && !has_several && is_definition() => Ending::LetLine,
        _ => Ending::Unfinished,
    }
}
