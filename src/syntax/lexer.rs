//! The words and symbols of lambda text and de Bruijn notation.

/// The mathematical letters that look like λ.
pub const MATHEMATICAL_LAMBDAS: [char; 5] = ['𝛌', '𝜆', '𝝀', '𝝺', '𝞴'];
const LATEX_LAMBDA: &str = r"\lambda";
const LATEX_SPACES: [&str; 8] = [
    r"\,", r"\:", r"\;", r"\ ", r"\quad", r"\qquad", r"\left", r"\right",
];
const LATEX_DOTS: [&str; 5] = [r"\to", r"\mapsto", r"\rightarrow", r"\cdot", r"\ldotp"];
/// How `--format value` prints the term that is all three.
pub const ZERO_FALSE_OR_EMPTY: &str = "0/false/[]";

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
    /// A text, a byte that is no name too, an integer with its sign, or [`ZERO_FALSE_OR_EMPTY`], as it is written.
    Literal(&'a str),
    Symbol(char),
    End,
}

#[derive(Clone, Copy, Default)]
pub struct Spelling {
    /// Whether a name is one letter, as in a textbook.
    pub has_short_names: bool,
    /// Whether [`MATHEMATICAL_LAMBDAS`] begin lambdas, instead of being letters.
    pub has_mathematical_lambdas: bool,
    /// Whether `\lambda` is one symbol, and LaTeX's spaces are spaces.
    pub is_latex: bool,
    /// Whether `'` is only ever a letter, so that `'+'` is no byte.
    pub has_quote_names: bool,
}

/// Whether each `lambda` in the text is LaTeX's, with names and a dot after it, and there is one.
pub fn is_latex(text: &str) -> bool {
    if !text.contains(LATEX_LAMBDA) {
        return false;
    }
    let spelling = Spelling {
        is_latex: true,
        ..Spelling::default()
    };
    let (mut lexer, mut has_one) = (Lexer::new(text, spelling), false);
    loop {
        match lexer.next() {
            (_, Lexeme::End) => return has_one,
            (_, Lexeme::Name("lambda")) => return false,
            (at, Lexeme::Lambda) if lexer.offset - at == LATEX_LAMBDA.len() => {
                has_one = true;
                if !matches!(lexer.peek().1, Lexeme::Name(_))
                    || lexer.after_names().1 != Lexeme::Dot
                {
                    return false;
                }
            }
            _ => {}
        }
    }
}

pub fn has_lambda(text: &str) -> bool {
    text.contains(['\\', 'λ']) || text.contains(MATHEMATICAL_LAMBDAS)
}

pub fn is_name_character(character: char) -> bool {
    character != 'λ' && (character.is_alphanumeric() || matches!(character, '_' | '\'' | '′'))
}

pub fn is_digits(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether lambda text reads the word as one name, which may be a number.
pub fn is_name(word: &str) -> bool {
    Lexer::new(word, Spelling::default()).next().1 == Lexeme::Name(word)
}

/// The name that the text starts with, which may be empty.
pub fn leading_name(text: &str) -> &str {
    &text[..name_length(text, is_name_character)]
}

/// The length of the name that the text starts with, whose letters are those that `is_part` accepts.
fn name_length(text: &str, is_part: impl Fn(char) -> bool + Copy) -> usize {
    let mut rest = text.trim_start_matches(is_part);
    // `3-1` and `5!` are attempts at arithmetic, and better refused.
    if !rest.starts_with(['-', '?', '!']) || is_digits(&text[..text.len() - rest.len()]) {
        return text.len() - rest.len();
    }
    while let Some(more) = rest
        .strip_prefix('-')
        .filter(|more| more.starts_with(is_part))
    {
        rest = more.trim_start_matches(is_part);
    }
    let after_marks = rest
        .trim_start_matches(['?', '!'])
        .trim_start_matches(['\'', '′']);
    if !after_marks.starts_with(is_part) {
        rest = after_marks;
    }
    text.len() - rest.len()
}

/// The length of that one of the `commands` which the text starts with.
fn latex_command(text: &str, commands: &[&str]) -> Option<usize> {
    let is_whole = |command: &&&str| {
        text.strip_prefix(**command).is_some_and(|after| {
            !(command.ends_with(char::is_alphabetic) && after.starts_with(is_name_character))
        })
    };
    commands.iter().find(is_whole).map(|command| command.len())
}

/// The length up to and with the closing quote, if that is on the same line.
fn quoted_length(text: &str, quote: u8, most: usize) -> Option<usize> {
    let mut bytes = text.bytes().enumerate().take(most).skip(1);
    loop {
        match bytes.next()? {
            (_, b'\n') => return None,
            (_, b'\\') => drop(bytes.next().filter(|(_, escaped)| *escaped != b'\n')?),
            (at, byte) if byte == quote => return Some(at + 1),
            _ => {}
        }
    }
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

    /// For a text that goes on from an earlier one, which left `open_lets` without their `in`.
    pub fn inside_lets(self, open_lets: usize) -> Self {
        Self { open_lets, ..self }
    }

    /// Where the last lexeme ended.
    pub fn offset(&self) -> usize {
        self.offset
    }

    fn has_open_let(&self) -> bool {
        self.open_lets > 0
    }

    pub fn peek(mut self) -> (usize, Lexeme<'a>) {
        self.next()
    }

    /// The text from the next lexeme on.
    fn rest(&self) -> &'a str {
        let mut rest = &self.text[self.offset..];
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FE0F}');
            if ["--", "//", "#"].iter().any(|mark| rest.starts_with(mark)) {
                rest = rest.trim_start_matches(|c| c != '\n');
            } else if self.spelling.is_latex
                && let Some(length) = latex_command(rest, &LATEX_SPACES)
            {
                rest = &rest[length..];
            } else {
                return rest;
            }
        }
    }

    fn literal_length(&self, rest: &str) -> Option<usize> {
        let mut characters = rest.chars();
        match (characters.next()?, characters.next()?) {
            ('0', _) => rest
                .starts_with(ZERO_FALSE_OR_EMPTY)
                .then_some(ZERO_FALSE_OR_EMPTY.len()),
            ('"', _) => quoted_length(rest, b'"', usize::MAX),
            _ if self.spelling.has_quote_names => None,
            (_, '\\') => quoted_length(rest, b'\'', r"'\u{10FFFF}'".len()),
            // That may be a bound name, which only the parser knows.
            (_, letter) if is_name_character(letter) && !self.spelling.has_short_names => None,
            (_, symbol) => {
                (symbol != '\n' && characters.next()? == '\'').then(|| symbol.len_utf8() + 2)
            }
        }
    }

    /// The length of the integer whose sign is at `start`. In `n-1` and `(f x)+1` the sign is an attempt at arithmetic.
    fn integer_length(&self, start: usize) -> Option<usize> {
        let (before, digits) = (&self.text[..start], &self.text[start + 1..]);
        let follows_term =
            before.ends_with(|last| is_name_character(last) || "?!)]\"+".contains(last));
        let is_integer = digits.starts_with(|first: char| first.is_ascii_digit());
        let length = digits.len() - digits.trim_start_matches(is_name_character).len();
        (is_integer && !follows_term && !self.spelling.has_short_names).then_some(1 + length)
    }

    fn is_lambda(&self, character: char) -> bool {
        matches!(character, '\\' | 'λ')
            || self.spelling.has_mathematical_lambdas && MATHEMATICAL_LAMBDAS.contains(&character)
    }

    /// The next lexeme and its offset.
    pub fn next(&mut self) -> (usize, Lexeme<'a>) {
        let rest = self.rest();
        let start = self.text.len() - rest.len();
        let (lexeme, length) = match rest.chars().next() {
            None => return (self.offset, Lexeme::End),
            Some('\\') if self.spelling.is_latex => match latex_command(rest, &LATEX_DOTS) {
                Some(length) => (Lexeme::Dot, length),
                None => (
                    Lexeme::Lambda,
                    latex_command(rest, &[LATEX_LAMBDA]).unwrap_or(1),
                ),
            },
            Some('"' | '\'' | '0') if let Some(length) = self.literal_length(rest) => {
                (Lexeme::Literal(&rest[..length]), length)
            }
            Some('+' | '-') if let Some(length) = self.integer_length(start) => {
                (Lexeme::Literal(&rest[..length]), length)
            }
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
        let has_short_names = self.spelling.has_short_names;
        let is_inside_word =
            has_short_names && before.ends_with(|c| is_part(c) || self.is_lambda(c));
        let word = if is_inside_word {
            ""
        } else {
            &rest[..name_length(rest, is_part)]
        };
        if word == "let" {
            self.open_lets += 1;
            return (Lexeme::Let, word.len());
        }
        if word == "in" && (self.has_open_let() || !has_short_names) {
            self.open_lets = self.open_lets.saturating_sub(1);
            return (Lexeme::In, word.len());
        }
        let length = if has_short_names {
            let next =
                (rest.char_indices().skip(1)).find(|(_, c)| !is_part(*c) || c.is_alphabetic());
            next.map_or(rest.len(), |(at, _)| at)
        } else {
            word.len()
        };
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
