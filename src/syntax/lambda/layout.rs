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
pub enum TextEnding {
    Whole,
    /// It starts with a `let` that has no `in`, and lacks nothing else.
    LetLine,
    /// A bracket or an inner `let` is open, or a body is missing.
    Unfinished,
    /// It closes a bracket or a `let` that it did not open.
    Overdone,
}

/// What is open at the end of a text, which is given a line or more at a time.
#[derive(Default)]
pub struct Balance {
    brackets: usize,
    lets: usize,
    has_begun: bool,
    /// Whether the text starts with a `let` of one definition, which has had no `in`.
    is_let_line: bool,
    lacks_body: bool,
    is_overdone: bool,
    /// Whether the last lexeme was a `let` that starts the text.
    awaits_definition: bool,
}

impl Balance {
    pub fn add(&mut self, text: &str, spelling: Spelling) {
        let mut lexer = Lexer::new(text, spelling).inside_lets(self.lets);
        loop {
            let (before, (_, lexeme)) = (lexer, lexer.next());
            if lexeme == Lexeme::End {
                return;
            }
            self.is_let_line |=
                std::mem::take(&mut self.awaits_definition) && is_at_definition(text, before);
            let close = |open: &mut usize| open.checked_sub(1).map(|fewer| *open = fewer).is_none();
            match lexeme {
                Lexeme::Let => {
                    (self.lets, self.awaits_definition) = (self.lets + 1, !self.has_begun)
                }
                Lexeme::Symbol('(' | '[' | '<') => self.brackets += 1,
                Lexeme::Symbol(')' | ']' | '>') => self.is_overdone |= close(&mut self.brackets),
                Lexeme::In => self.is_overdone |= close(&mut self.lets),
                _ => {}
            }
            self.is_let_line &= self.lets > usize::from(lexeme == Lexeme::Symbol(';'));
            self.lacks_body = matches!(
                lexeme,
                Lexeme::Dot | Lexeme::Equals | Lexeme::In | Lexeme::Lambda
            );
            self.has_begun = true;
        }
    }

    pub fn ending(&self) -> TextEnding {
        match self.lets {
            _ if self.is_overdone => TextEnding::Overdone,
            _ if self.brackets > 0 || self.lacks_body => TextEnding::Unfinished,
            0 => TextEnding::Whole,
            1 if self.is_let_line => TextEnding::LetLine,
            _ => TextEnding::Unfinished,
        }
    }
}
