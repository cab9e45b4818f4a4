//! The words and symbols of lambda text, in its two spellings.

/// The mathematical letters that look like λ.
pub const MATHEMATICAL_LAMBDAS: [char; 5] = ['𝛌', '𝜆', '𝝀', '𝝺', '𝞴'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lexeme<'a> {
    Name(&'a str),
    Let,
    In,
    Lambda,
    /// `.`, `->` or `→`
    Dot,
    /// `=` or `:=`
    Equals,
    Symbol(char),
    End,
}

#[derive(Clone, Copy, Default)]
pub struct Spelling {
    /// Whether a name is one letter, as in a textbook.
    pub has_short_names: bool,
    /// Whether [`MATHEMATICAL_LAMBDAS`] begin lambdas, instead of being letters.
    pub has_mathematical_lambdas: bool,
}

pub fn has_lambda(text: &str) -> bool {
    text.contains(['\\', 'λ']) || text.contains(MATHEMATICAL_LAMBDAS)
}

pub fn is_name_character(character: char) -> bool {
    character != 'λ' && (character.is_alphanumeric() || matches!(character, '_' | '\'' | '′'))
}

#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    text: &'a str,
    offset: usize,
    spelling: Spelling,
    /// How many `let`s lack their `in`. With short names, any other `in` is two variables.
    open_lets: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, spelling: Spelling) -> Self {
        Self {
            text,
            offset: 0,
            spelling,
            open_lets: 0,
        }
    }

    /// Where the last lexeme ended.
    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn has_open_let(&self) -> bool {
        self.open_lets > 0
    }

    fn is_lambda(&self, character: char) -> bool {
        matches!(character, '\\' | 'λ')
            || self.spelling.has_mathematical_lambdas && MATHEMATICAL_LAMBDAS.contains(&character)
    }

    /// The next lexeme and its offset.
    pub fn next(&mut self) -> (usize, Lexeme<'a>) {
        let is_blank = |c: char| c.is_whitespace() || c == '\u{FE0F}';
        let mut rest = self.text[self.offset..].trim_start_matches(is_blank);
        while ["--", "//", "#"].iter().any(|mark| rest.starts_with(mark)) {
            rest = rest
                .trim_start_matches(|c| c != '\n')
                .trim_start_matches(is_blank);
        }
        let start = self.text.len() - rest.len();
        let (lexeme, length) = match rest.chars().next() {
            None => return (self.offset, Lexeme::End),
            Some(lambda) if self.is_lambda(lambda) => (Lexeme::Lambda, lambda.len_utf8()),
            Some(letter) if is_name_character(letter) => self.word(start),
            Some('-') if rest.starts_with("->") => (Lexeme::Dot, 2),
            Some(dot @ ('.' | '→')) => (Lexeme::Dot, dot.len_utf8()),
            Some(':') if rest.starts_with(":=") => (Lexeme::Equals, 2),
            Some('=') if !rest.starts_with("=>") => (Lexeme::Equals, 1),
            Some(symbol) => (Lexeme::Symbol(symbol), symbol.len_utf8()),
        };
        self.offset = start + length;
        (start, lexeme)
    }

    fn word(&mut self, start: usize) -> (Lexeme<'a>, usize) {
        let (before, rest) = self.text.split_at(start);
        let is_part = |c: char| is_name_character(c) && !self.is_lambda(c);
        let is_keyword = |keyword: &str| {
            let stands_alone = !self.spelling.has_short_names
                || !before.ends_with(|c| is_part(c) || self.is_lambda(c));
            stands_alone
                && rest
                    .strip_prefix(keyword)
                    .is_some_and(|after| !after.starts_with(is_part))
        };
        if is_keyword("let") {
            self.open_lets += 1;
            return (Lexeme::Let, 3);
        }
        if is_keyword("in") && (self.has_open_let() || !self.spelling.has_short_names) {
            self.open_lets = self.open_lets.saturating_sub(1);
            return (Lexeme::In, 2);
        }
        let ends_name = |c: char| !is_part(c) || self.spelling.has_short_names && c.is_alphabetic();
        let length = rest
            .char_indices()
            .skip(1)
            .find(|(_, c)| ends_name(*c))
            .map_or(rest.len(), |(at, _)| at);
        (Lexeme::Name(&rest[..length]), length)
    }

    pub fn skip_if(&mut self, wanted: Lexeme) -> bool {
        let mut ahead = *self;
        let found = ahead.next().1 == wanted;
        if found {
            *self = ahead;
        }
        found
    }

    /// The first lexeme from here on that is no name, and its offset.
    pub fn after_names(mut self) -> (usize, Lexeme<'a>) {
        loop {
            match self.next() {
                (_, Lexeme::Name(_)) => {}
                other => return other,
            }
        }
    }
}

/// Whether more lines could complete the text: a bracket or a `let` is open, or a body is missing.
pub fn is_unfinished(text: &str, spelling: Spelling) -> bool {
    let (mut lexer, mut depth, mut last) = (Lexer::new(text, spelling), 0_usize, Lexeme::End);
    loop {
        match lexer.next().1 {
            Lexeme::End => break,
            lexeme => last = lexeme,
        }
        match last {
            Lexeme::Symbol('(' | '[') => depth += 1,
            Lexeme::Symbol(')' | ']') if depth == 0 => return false,
            Lexeme::Symbol(')' | ']') => depth -= 1,
            _ => {}
        }
    }
    depth > 0
        || lexer.has_open_let()
        || matches!(
            last,
            Lexeme::Dot | Lexeme::Equals | Lexeme::In | Lexeme::Lambda
        )
}
