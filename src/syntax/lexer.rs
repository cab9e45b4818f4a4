//! The lexer for lambda text and de Bruijn notation. It splits text into *lexemes*: names, keywords, literals
//! and symbols.

/// The mathematical letters that look like λ.
pub const MATHEMATICAL_LAMBDAS: [char; 5] = ['𝛌', '𝜆', '𝝀', '𝝺', '𝞴'];
const BLOCK_COMMENTS: [[&str; 2]; 3] = [["{-", "-}"], ["/*", "*/"], ["/-", "-/"]];
const LATEX_LAMBDA: &str = r"\lambda";
const LATEX_SPACES: [&str; 8] = [
    r"\,", r"\:", r"\;", r"\ ", r"\quad", r"\qquad", r"\left", r"\right",
];
const LATEX_DOTS: [&str; 5] = [r"\to", r"\mapsto", r"\rightarrow", r"\cdot", r"\ldotp"];
/// How `--format value` prints `\a b.b`, which encodes zero, false and the empty list alike. The lexer
/// accepts it as a literal, so that printed results can be parsed again.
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
    /// The source text of a literal: a string (`"hi"`), a byte that cannot be a name (`'+'`), a signed
    /// integer (`-5`), or [`ZERO_FALSE_OR_EMPTY`]. A byte such as `'a'` is also a valid name, so it is a
    /// `Name`.
    Literal(&'a str),
    Symbol(char),
    End,
}

/// The options of the lexer, which select a dialect of lambda text.
#[derive(Clone, Copy, Default)]
pub struct Spelling {
    /// Whether each name is one letter, as in a textbook, so that `xy` is `x` applied to `y`.
    pub has_short_names: bool,
    /// Whether the characters in [`MATHEMATICAL_LAMBDAS`] mean `λ`. Otherwise they are letters in names.
    pub has_mathematical_lambdas: bool,
    /// Whether the text is LaTeX, so that `\lambda` means `λ`, and spacing commands such as `\,` are white
    /// space.
    pub is_latex: bool,
    /// Whether `'` is always a character of a name, so that `'+'` is not a byte literal.
    pub has_quote_names: bool,
    /// Whether a line such as `data Box = Box x` defines a function called `data`, and declares no type.
    pub has_data_function: bool,
    /// If tests are to be skipped like comments: the most indentation that the first line of a test may have.
    pub test_margin: Option<usize>,
}

/// Whether `text` should be lexed as LaTeX. It must contain `\lambda`, each `\lambda` must be followed by
/// names and a dot, as in `\lambda x.x`, and no variable may be called `lambda`.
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

/// Whether all of `word` is a single name in lambda text. A number such as `42` counts as a name.
pub fn is_name(word: &str) -> bool {
    Lexer::new(word, Spelling::default()).next().1 == Lexeme::Name(word)
}

/// The name at the start of `text`, or the empty string if there is none.
pub fn leading_name(text: &str) -> &str {
    &text[..name_length(text, is_name_character)]
}

/// Like `str::trim_start_matches`, but several times as fast on ASCII, where the lexer spends most of its time.
#[inline]
fn skip_while(text: &str, is_skipped: impl Fn(char) -> bool) -> &str {
    let is_ascii_skipped = |byte: &u8| byte.is_ascii() && is_skipped(char::from(*byte));
    let rest = &text[text.bytes().take_while(is_ascii_skipped).count()..];
    match rest.bytes().next() {
        Some(0x80..) => rest.trim_start_matches(is_skipped),
        _ => rest,
    }
}

/// The length in bytes of the name at the start of `text`. A name consists of characters that `is_part`
/// accepts, and may have `-` inside and `?` or `!` at its end, as in `is-zero?`.
fn name_length(text: &str, is_part: impl Fn(char) -> bool + Copy) -> usize {
    let mut rest = skip_while(text, is_part);
    // A name that is a number stops before `-`, `?` or `!`. The writer of `3-1` or `5!` means arithmetic, so
    // a syntax error is more useful than a free variable of that name.
    if !rest.starts_with(['-', '?', '!']) || is_digits(&text[..text.len() - rest.len()]) {
        return text.len() - rest.len();
    }
    while let Some(more) = rest
        .strip_prefix('-')
        .filter(|more| more.starts_with(is_part))
    {
        rest = skip_while(more, is_part);
    }
    let after_marks = rest
        .trim_start_matches(['?', '!'])
        .trim_start_matches(['\'', '′']);
    if !after_marks.starts_with(is_part) {
        rest = after_marks;
    }
    text.len() - rest.len()
}

/// If `text` starts with one of the LaTeX `commands`, returns that command's length. `\top` does not count as
/// starting with `\to`.
fn latex_command(text: &str, commands: &[&str]) -> Option<usize> {
    let is_whole = |command: &&&str| {
        text.strip_prefix(**command).is_some_and(|after| {
            !(command.ends_with(char::is_alphabetic) && after.starts_with(is_name_character))
        })
    };
    commands.iter().find(is_whole).map(|command| command.len())
}

/// The length of the quoted literal at the start of `text`, with both quotes. Returns `None` unless the
/// closing `quote` is on the same line and within the first `most` bytes.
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

/// The white space before the lexeme at offset `at`, or `None` if that lexeme is not the first on its line.
pub fn indent_at(text: &str, at: usize) -> Option<&str> {
    let before = text[..at].trim_end_matches(|c: char| c.is_whitespace() && c != '\n');
    (before.is_empty() || before.ends_with('\n')).then(|| &text[before.len()..at])
}

/// The opening and closing marks of the block comment that `text` starts with, if it starts with one.
pub fn block_comment_marks(text: &str) -> Option<[&'static str; 2]> {
    (BLOCK_COMMENTS.into_iter()).find(|[opener, _]| text.starts_with(opener))
}

/// The length of the block comment that `text` starts with, or `None` if there is none or it is never closed.
/// Comments nest, except that `/*` ends at the first `*/`, as in C.
fn block_comment_length(text: &str) -> Option<usize> {
    let [opener, closer] = block_comment_marks(text)?.map(str::as_bytes);
    let (mut depth, mut at) = (1_usize, opener.len());
    while depth > 0 {
        let pair = text.as_bytes().get(at..at + 2)?;
        let opens = pair == opener && opener != b"/*";
        depth = depth + usize::from(opens) - usize::from(pair == closer);
        at += if opens || pair == closer { 2 } else { 1 };
    }
    Some(at)
}

/// A test `left == right`, as the offsets of its start, of its `==`, and of its end.
#[derive(Clone, Copy)]
pub struct TestLine {
    pub start: usize,
    pub equals: usize,
    pub end: usize,
}

#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    text: &'a str,
    offset: usize,
    spelling: Spelling,
    /// How many `let`s are still waiting for their `in`. With one-letter names, `in` is a keyword only while
    /// this is above zero, and is otherwise the variables `i` and `n`.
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

    /// Makes the lexer continue an earlier text, in which `open_lets` `let`s were still waiting for their
    /// `in`.
    pub fn inside_lets(self, open_lets: usize) -> Self {
        Self { open_lets, ..self }
    }

    /// The byte offset just after the last lexeme that was read.
    pub fn offset(&self) -> usize {
        self.offset
    }

    fn has_open_let(&self) -> bool {
        self.open_lets > 0
    }

    pub fn peek(mut self) -> (usize, Lexeme<'a>) {
        self.next()
    }

    /// The unread text, after skipping any white space and comments.
    fn rest(&self) -> &'a str {
        let mut rest = &self.text[self.offset..];
        loop {
            rest = skip_while(rest, |c| c.is_whitespace() || c == '\u{FE0F}');
            if !matches!(rest.bytes().next(), Some(b'-' | b'/' | b'#' | b'{' | b'\\')) {
                return rest;
            } else if ["--", "//", "#"].iter().any(|mark| rest.starts_with(mark)) {
                rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
            } else if let Some(length) = block_comment_length(rest) {
                rest = &rest[length..];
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
            // `'a'` is also a valid name. It is lexed as a name, because only the parser knows whether that
            // name is bound.
            (_, letter) if is_name_character(letter) && !self.spelling.has_short_names => None,
            (_, symbol) => {
                (symbol != '\n' && characters.next()? == '\'').then(|| symbol.len_utf8() + 2)
            }
        }
    }

    /// The length of the integer literal whose sign is at offset `start`, if there is one. A sign directly
    /// after a term, as in `n+1` or `(f x)-1`, is meant as arithmetic, and does not start a literal.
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

    /// Reads the next lexeme, and returns it with its byte offset.
    pub fn next(&mut self) -> (usize, Lexeme<'a>) {
        while let Some(test) = self.next_test() {
            self.offset = test.end;
        }
        self.next_of_any_line()
    }

    /// The test that comes next, if tests are being skipped. A test is a line, with the more indented lines
    /// after it, that has `==` outside all brackets and `let`s, and no `=` there before it.
    fn next_test(&self) -> Option<TestLine> {
        let margin = self.spelling.test_margin?;
        let starts_line =
            |at: usize| indent_at(self.text, at).is_some_and(|own| own.len() <= margin);
        let mut ahead = self.inside_lets(0);
        let start = Some(self.text.len() - self.rest().len()).filter(|at| starts_line(*at))?;
        let (mut equals, mut depth) = (None, 0_usize);
        loop {
            let end = ahead.offset;
            match ahead.next_of_any_line() {
                (at, lexeme)
                    if lexeme == Lexeme::End || at > start && starts_line(at) && depth == 0 =>
                {
                    return equals.map(|equals| TestLine { start, equals, end });
                }
                // Only a test's brackets may span unindented lines. This keeps the search from any line short.
                (at, _) if at > start && equals.is_none() && starts_line(at) => return None,
                (_, Lexeme::Symbol('(' | '[' | '<')) => depth += 1,
                (_, Lexeme::Symbol(')' | ']' | '>')) => depth = depth.checked_sub(1)?,
                (at, Lexeme::Equals) if equals.is_none() && depth == 0 && !ahead.has_open_let() => {
                    equals = Some((at > start && self.text[at..].starts_with("==")).then_some(at)?);
                }
                (_, Lexeme::Symbol(';')) if equals.is_none() && !ahead.has_open_let() => {
                    return None;
                }
                _ => {}
            }
            // An unclosed bracket must not hide the rest of the text.
            if depth > 0 && ahead.rest().is_empty() {
                return None;
            }
        }
    }

    /// All the tests that [`next`](Self::next) would skip from here on.
    pub fn tests(mut self) -> Vec<TestLine> {
        let mut tests = Vec::new();
        loop {
            match self.next_test() {
                Some(test) => self.offset = tests.push_mut(test).end,
                None if self.next_of_any_line().1 == Lexeme::End => return tests,
                None => {}
            }
        }
    }

    /// A lexer for the part of the same text from offset `start` to offset `end`, which skips no tests.
    pub fn part(&self, start: usize, end: usize) -> Self {
        let spelling = Spelling {
            test_margin: None,
            ..self.spelling
        };
        Self {
            offset: start,
            ..Self::new(&self.text[..end], spelling)
        }
    }

    fn next_of_any_line(&mut self) -> (usize, Lexeme<'a>) {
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
            // A comment that is never closed becomes one symbol, which the parser refuses.
            Some(first) if block_comment_marks(rest).is_some() => {
                (Lexeme::Symbol(first), rest.len())
            }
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

    /// Looks ahead past any names, and returns the first other lexeme with its offset. For `x y.B` that is
    /// the dot.
    pub fn after_names(mut self) -> (usize, Lexeme<'a>) {
        loop {
            match self.next() {
                (_, Lexeme::Name(_)) => {}
                other => return other,
            }
        }
    }

    /// Like [`after_names`](Self::after_names), but also looks past tuples of names, as in `x <a, b>.B`.
    pub fn after_parameters(mut self) -> (usize, Lexeme<'a>) {
        let mut depth = 0_usize;
        loop {
            match self.next() {
                (_, Lexeme::Name(_)) => {}
                (_, Lexeme::Symbol('<')) => depth += 1,
                (_, Lexeme::Symbol('>')) if depth > 0 => depth -= 1,
                (_, Lexeme::Symbol(',')) if depth > 0 => {}
                other => return other,
            }
        }
    }
}
