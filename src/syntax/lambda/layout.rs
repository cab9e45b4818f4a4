//! Questions about lambda text that need only the lexer: how a line is indented, whether it is an import or a
//! definition, and which brackets and `let`s are still open.

use std::collections::HashSet;

use crate::syntax::lexer::{Lexeme, Lexer, Spelling, block_comment_marks, indent_at};

/// If a line `import NAME` comes next, advances `lexer` past it, and returns the offset and text of `NAME`.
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

/// Whether the next lexemes start a definition: a name, any parameters and `=`, all on one line, as in
/// `f x y =`.
pub fn is_at_definition(text: &str, lexer: Lexer) -> bool {
    let ((start, first), (end, after)) = (lexer.peek(), lexer.after_parameters());
    matches!(first, Lexeme::Name(_)) && after == Lexeme::Equals && !text[start..end].contains('\n')
}

/// The offset of each `let` in the rest of the text that has no matching `in`.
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

/// Whether a text is complete. The REPL uses this to decide whether to read another line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextEnding {
    Whole,
    /// The text is one definition that starts with `let` and has no `in`, such as `let x = 1`. It is
    /// complete, unless the next line starts with `in`.
    LetLine,
    /// The text has a `case` or a `data` line whose cases stand on lines of their own, so another may follow.
    CaseLines,
    /// A bracket or a `let` is still open, or the text stops where a term must follow, as in `\x.`.
    Unfinished,
    /// The text has a closing bracket or an `in` that matches nothing, as in `f x)`.
    OverClosed,
}

/// Counts the brackets and `let`s that are still open in a text, which is added one or more lines at a time.
#[derive(Default)]
pub struct Balance {
    brackets: usize,
    lets: usize,
    has_begun: bool,
    /// Whether the text starts with `let` and a definition, and that `let` has had no `in` or `;` yet.
    is_let_line: bool,
    lacks_body: bool,
    is_over_closed: bool,
    /// Whether the only lexeme so far is `let`.
    awaits_definition: bool,
    has_case: bool,
    is_data_line: bool,
    /// Whether a line has started with `|`, or with the first case of a `case` or of a `data` line.
    has_case_lines: bool,
    awaits_first_case: bool,
    /// The text of a block comment that has not been closed yet.
    open_comment: Option<String>,
}

impl Balance {
    pub fn add(&mut self, text: &str, spelling: Spelling) {
        let continued = self
            .open_comment
            .take()
            .map(|comment| comment + "\n" + text);
        let text = continued.as_deref().unwrap_or(text);
        let mut lexer = Lexer::new(text, spelling).inside_lets(self.lets);
        loop {
            let (before, (at, lexeme)) = (lexer, lexer.next());
            if lexeme == Lexeme::End {
                return;
            }
            if block_comment_marks(&text[at..]).is_some() {
                self.open_comment = Some(text[at..].to_owned());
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
                Lexeme::Symbol(')' | ']' | '>') => self.is_over_closed |= close(&mut self.brackets),
                Lexeme::In => self.is_over_closed |= close(&mut self.lets),
                _ => {}
            }
            self.is_let_line &= self.lets > usize::from(lexeme == Lexeme::Symbol(';'));
            self.has_case_lines |= self.has_begun
                && (self.awaits_first_case || lexeme == Lexeme::Symbol('|'))
                && indent_at(text, at).is_some();
            self.is_data_line |= !self.has_begun && lexeme == Lexeme::Name("data");
            self.awaits_first_case = self.has_case && lexeme == Lexeme::Name("of")
                || self.is_data_line && lexeme == Lexeme::Equals;
            self.lacks_body = matches!(
                lexeme,
                Lexeme::Dot | Lexeme::Equals | Lexeme::In | Lexeme::Lambda | Lexeme::Symbol('|')
            ) || self.awaits_first_case;
            self.has_case |= lexeme == Lexeme::Name("case");
            self.has_begun = true;
        }
    }

    pub fn is_in_comment(&self) -> bool {
        self.open_comment.is_some()
    }

    pub fn ending(&self) -> TextEnding {
        match self.lets {
            _ if self.is_over_closed => TextEnding::OverClosed,
            _ if self.brackets > 0 || self.lacks_body || self.is_in_comment() => {
                TextEnding::Unfinished
            }
            0 if self.has_case_lines => TextEnding::CaseLines,
            0 => TextEnding::Whole,
            1 if self.is_let_line => TextEnding::LetLine,
            _ => TextEnding::Unfinished,
        }
    }
}
