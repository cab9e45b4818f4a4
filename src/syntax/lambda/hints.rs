//! Warnings and advice for lambda text that is probably not what its writer meant, such as a misspelt name,
//! or a term in another notation.

use std::collections::BTreeSet;

use crate::error::{Error, Result, printable};
use crate::language::Language;
use crate::message::Message;
use crate::syntax::lexer::{Lexeme, Lexer, Spelling, block_comment_marks, is_digits};
use crate::syntax::text::straight_quote;
use crate::syntax::{Text, birb, debruijn};
use crate::term::Family;

const LAMBDA_SYNTAX: &str = r"a lambda is written `\x.x` or `λx.x`";
const IMPORTS: &str = "each `import NAME` has a line of its own, at the top";
pub const OPERATORS: &str =
    "there are no operators, and a name is made of letters and digits, as `int-add` is";
const COMMENTS: &str = "a comment is written `-- …` or `{- … -}`";
const TESTS: &str = "`==` only makes a test, which is a line of its own such as `double 2 == 4`; a program compares with functions such as `int-eq?`";
pub const MISSING_BAR: &str = "each further case of a `case` starts with `|`";
pub const EARLY_END: &str = "this lambda is inside the body of the lambda before it, which reaches as far right as it can; to apply that lambda to this one, put that lambda in brackets";
pub const NUMERAL_TUPLE: &str =
    "this is a tuple of one item; a numeral is written without `<` and `>`";
pub const TUPLE_IN_LET: &str =
    r"only a parameter takes a tuple apart, so `let <a, b> = T in B` is written `(\<a, b>.B) T`";
pub const NESTED_CONSTRUCTOR: &str = "constructors cannot be nested in a case; give the field a name, and take that apart with another `case`";
pub const NO_PATTERNS: &str = "there is no pattern matching: ";
pub const MIXED_INDENTATION: &str = "tabs and spaces are mixed; a tab counts as one space, so this line does not continue the one above";
pub const FURTHER_TERM_LINE: &str =
    "this line is one more argument of the term above it; if that is meant, indent it";
/// The fewest characters that two names must have for any single edit between them to count as a misspelling.
/// A shorter name is one edit away from too many others, so only the likeliest typing mistakes count for it.
const MIN_MISSPELT_LENGTH: usize = 4;
/// The most letters in a parameter that may be several parameters without spaces, as in `\xyz.x`. A longer
/// parameter is more likely a word.
const MAX_ROW_LENGTH: usize = 5;

pub fn de_bruijn() -> Message {
    Message::choose(
        "for de Bruijn indices,",
        "debruijn, or debruijn1 if they count from 1",
    )
}

/// Returns a warning if `part` looks like de Bruijn notation, as `(\1 1) (\1 1)` does. Lambda text takes
/// those numbers as names of variables.
pub fn numbers_as_names(part: &str) -> Option<Message> {
    debruijn::look(part).filter(|look| look.has_signs && !look.has_birds)?;
    let start = "here a number after a lambda is the name that it binds; for de Bruijn indices,";
    Some(match debruijn::guess(part) {
        Some(language) => Message::choose(start, language.name()),
        None => format!(
            "{start} every index would need a lambda to refer to, and one of them lacks its lambda"
        )
        .into(),
    })
}

/// Fails if the whole text is more likely a term in de Bruijn brackets than a list. For example, `[[1]]`
/// could be `\a b.a`, or a list that contains a list.
pub fn check_not_brackets(text: &Text) -> Result<()> {
    let whole = text.as_str();
    let is_term = debruijn::look(whole).is_some_and(|look| {
        !look.has_signs
            && (debruijn::is_closed(whole, Language::DeBruijn)
                || look.has_calls && debruijn::is_closed(whole, Language::DeBruijn1))
    });
    match whole.find('[').filter(|_| is_term) {
        Some(at) => {
            let cause = "this looks like de Bruijn brackets; for a list, put a comma after its last item, and ";
            Err(text.error(at, de_bruijn().after(cause)))
        }
        None => Ok(()),
    }
}

/// Replaces the syntax error `error` by a message about imports, if a malformed or misplaced `import` line is
/// its likely cause. Such a line must start at or after offset `start`, which is where the valid imports end,
/// and must not come after the error's line.
pub fn blame_import(text: &Text, start: usize, error: Error) -> Error {
    let last = error
        .position()
        .map_or(0, |at| at.line + 1 - text.first_line);
    let offsets = text
        .as_str()
        .split_inclusive('\n')
        .take(last)
        .scan(0, |at, line| {
            Some((std::mem::replace(at, *at + line.len()), line))
        });
    let mut imports = offsets.filter(|(at, line)| {
        let first_word = line.split_once(' ').map_or("", |(word, _)| word);
        *at >= start && is_meant_as_import(first_word) && !line.contains('=')
    });
    match imports.next() {
        Some((at, line)) if !line.starts_with("import ") => text.error(
            at,
            "did you mean `import`? A module is imported by a line `import NAME`",
        ),
        Some((at, _)) => text.error(
            at,
            format!("{IMPORTS}, and NAME has no quotes, folder or ending"),
        ),
        None => error,
    }
}

/// Whether `word` is `import`, a misspelling of it, or another language's word for it.
fn is_meant_as_import(word: &str) -> bool {
    is_misspelling_of(word, "import") || ["include", "require", "using"].contains(&word)
}

pub fn undefined(name: &str) -> Message {
    printable(&format!(
        "`{name}` is not defined, so it is a free variable"
    ))
    .into()
}

pub fn refers_to_itself(name: &str) -> String {
    let name = printable(name);
    format!(
        "inside this definition, `{name}` means the definition itself, and not the earlier `{name}`; to use the earlier one, give this one another name"
    )
}

/// Whether the `definition` that a text starts with has no parameters before its `=`.
pub fn has_no_parameters(definition: &str) -> bool {
    let mut lexer = Lexer::new(definition, Spelling::default());
    lexer.next();
    lexer.skip_if(Lexeme::Equals)
}

/// Advice for a keyword from another language. `def f x = x` defines `def`, with the parameters `f` and `x`,
/// so a later `f` is free. Returns a warning if `defined` is such a keyword, where `free` is the free
/// variable.
pub fn keyword(defined: &str, free: &str) -> Option<Message> {
    let is_keyword = [
        "rec", "letrec", "def", "define", "fun", "fn", "val", "var", "const",
    ]
    .contains(&defined);
    let advice = format!(
        "`{free}` is a free variable; `{defined}` is no keyword here, so this line defines a function called `{defined}`; leave that word out"
    );
    is_keyword.then(|| printable(&advice).into())
}

pub fn bound_later(name: &str) -> String {
    let name = printable(name);
    format!("`{name}` is defined later, but a binding of a `let … in` sees only the earlier ones")
}

pub fn instead_of(unused: &str) -> String {
    format!("this term runs instead of `{unused}`; if it continues the line above, indent it")
}

/// The error for a symbol at offset `at` that cannot start a term, with a hint about what was probably meant.
pub fn stray(text: &Text, at: usize) -> Error {
    let (before, rest) = text.as_str().split_at(at);
    let line = &rest[..rest.find('\n').unwrap_or(rest.len())];
    let word_start = before.trim_end_matches(char::is_alphabetic).len();
    let nearby = Text::from(&text.as_str()[word_start..at + line.len()]);
    if let Some((offset, cause)) = birb::misspelt_bird(&nearby, Family::Birb) {
        return text.error(word_start + offset, &cause);
    }
    if let Some([_, closer]) = block_comment_marks(rest) {
        return text.error(
            at,
            format!("this comment is never closed; end it with `{closer}`"),
        );
    }
    let is_operator = |symbol: char| "+-*/%^&|!?~<>@$".contains(symbol);
    let after_operator = line
        .strip_prefix("==")
        .unwrap_or(line)
        .trim_start_matches(is_operator);
    let mut definition = Lexer::new(after_operator.trim_start_matches(')'), Spelling::default());
    let is_defined = after_operator.len() < line.len()
        && (before.rsplit('\n').next())
            .is_some_and(|start| matches!(start.trim(), "" | "(" | "let"))
        && (definition.skip_if(Lexeme::Equals) || definition.after_names().1 == Lexeme::Equals);
    let hint = match rest.chars().next() {
        _ if is_defined => OPERATORS.into(),
        Some('*') if before.ends_with('(') => COMMENTS.into(),
        Some('+' | '%' | '&' | '!') => OPERATORS.into(),
        _ if rest.starts_with("==") => TESTS.into(),
        _ if rest.starts_with("->") && is_after_bracketed_pattern(before) => {
            NESTED_CONSTRUCTOR.into()
        }
        _ if rest.starts_with("=>") => LAMBDA_SYNTAX.into(),
        Some('^' | '.' | ':' | '-' | '→' | '↦' | '|' | '/') => LAMBDA_SYNTAX.into(),
        Some('"') if let Some(offset) = line.rfind(|it| straight_quote(it) == Some('"')) => {
            return text.unexpected(at + offset, "the end of the text that starts on this line");
        }
        Some('"') => {
            return text.error(
                at,
                r"this text is not closed on its line; a newline in it is written `\n`",
            );
        }
        Some(',') => "commas only separate the items of a list `[a, b]` or a tuple `<a, b>`".into(),
        Some('`' | '*') => Message::choose("for backticks and Iota,", "ski or lazybird"),
        Some('=') => "a definition starts its own line, or follows `let`".into(),
        _ => return text.unexpected(at, "a term"),
    };
    text.unexpected_with_hint(at, "a term", hint)
}

/// Whether the text `before` a `->` ends in a pattern with round brackets, as `case m of Some (Some x)` does.
fn is_after_bracketed_pattern(before: &str) -> bool {
    let words = before.split_whitespace().rev();
    let mut pattern = words.clone().take_while(|word| *word != "of");
    words.clone().any(|word| word.ends_with("case")) && pattern.any(|word| word.starts_with('('))
}

/// Returns a warning if the free variable `name` is probably a mistake, such as `suc` for `succ`, or `xy` for
/// `x y`. `known` has the names that are bound or defined where `name` occurs, and `parameters` has the
/// parameters of the lambdas around it.
pub fn doubt(name: &str, known: &BTreeSet<&str>, parameters: &[&str]) -> Option<Message> {
    // A lone `B` or `C` is as likely to be a placeholder, as in `f A B C`, as a combinator.
    let is_combinators =
        name.chars().all(|letter| "SKIBCWY".contains(letter)) && !matches!(name, "B" | "C");
    let parts = letters_of(name);
    let is_meant_as_row = |parameter: &&&str| {
        let row = letters_of(parameter);
        // A misspelt word, as `inpt` is for `input`, also has only letters of that word.
        let is_word = parameter.contains(['a', 'e', 'i', 'o', 'u']) && !row.is_sorted();
        !(is_word && is_misspelling_of(name, parameter))
            && row.len() <= MAX_ROW_LENGTH
            && BTreeSet::from_iter(&row).len() == row.len()
            && parts.iter().any(|part| row.contains(part))
            && (parts.iter()).all(|part| row.contains(part) || known.contains(part))
    };
    let or_textbook = |advice: String| Message::choose(&printable(&(advice + ", or")), "textbook");
    let advice = if name == "import" {
        IMPORTS.into()
    } else if name.len() > 2 && name.starts_with('\'') && name.ends_with('\'') {
        "single quotes hold one byte, and a text goes in double quotes".into()
    } else if parts.iter().all(|part| known.contains(part)) {
        let spaced = parts.join(" ");
        or_textbook(format!(
            "to apply names, put spaces between them, as in `{spaced}`"
        ))
    } else if let Some(row) = parameters.iter().find(is_meant_as_row) {
        let spaced = letters_of(row).join(" ");
        or_textbook(format!(
            "`{row}` is one name; to bind several, write `{spaced}`"
        ))
    } else if let Some(other) = known.iter().find(|other| is_misspelling_of(name, other)) {
        printable(&format!("did you mean `{other}`?")).into()
    } else if is_meant_as_import(name) {
        "did you mean `import`?".into()
    } else if looks_like_arithmetic(name, known, parameters) {
        "`-`, `?` and `!` are part of its name, since there are no operators".into()
    } else if is_combinators {
        Message::choose("for combinators,", "ski or textbook")
    } else {
        return None;
    };
    Some(advice.after(&printable(&format!("`{name}` is a free variable; "))))
}

/// Whether `name` is probably a misspelling of `meant`: it differs only in case, or by one likely edit.
fn is_misspelling_of(name: &str, meant: &str) -> bool {
    if name.len() > 1 && name.eq_ignore_ascii_case(meant) {
        return true;
    }
    if name.len().abs_diff(meant.len()) > 2 || strsim::osa_distance(name, meant) != 1 {
        return false;
    }
    let [mut shorter, mut longer] = [name, meant].map(|word| word.chars().collect::<Vec<char>>());
    if shorter.len() > longer.len() {
        std::mem::swap(&mut shorter, &mut longer);
    }
    let at = (shorter.iter().zip(&longer))
        .take_while(|(a, b)| a == b)
        .count();
    if shorter.len() >= MIN_MISSPELT_LENGTH {
        true
    } else if shorter.len() < longer.len() {
        // In a short name, an extra digit or prime, as in `acc2` or `acc'`, usually makes a new name on
        // purpose, so it does not count as a misspelling.
        let is_doubled = at > 0 && longer[at - 1] == longer[at];
        longer[at].is_alphabetic() && (shorter.len() > 2 || shorter.len() == 2 && is_doubled)
            || matches!(longer[at], '?' | '!') && shorter.len() > 1
    } else {
        let is_swap = shorter[at + 1..] != longer[at + 1..];
        is_swap && shorter.len() > 2
    }
}

/// Whether `name` is meant as arithmetic, such as `n-1`, `n!` or `a-b`. Words that are joined by `-`, as in
/// `int-power`, count only if one of them is among the `parameters`, since most names in a library look like that.
fn looks_like_arithmetic(name: &str, known: &BTreeSet<&str>, parameters: &[&str]) -> bool {
    let mut operands = name.split(['-', '?', '!']);
    name.contains(['-', '?', '!'])
        && (operands.clone()).all(|part| is_digits(part) || known.contains(part))
        && operands.any(|part| is_digits(part) || part.len() == 1 || parameters.contains(&part))
}

/// Splits `name` into one-letter names, each with the digits or primes after it: `x1y'z` gives `x1`, `y'` and
/// `z`.
fn letters_of(name: &str) -> Vec<&str> {
    let letters = name
        .char_indices()
        .skip(1)
        .filter(|(_, c)| c.is_alphabetic())
        .map(|(at, _)| at);
    let bounds: Vec<usize> = [0].into_iter().chain(letters).chain([name.len()]).collect();
    bounds
        .windows(2)
        .map(|pair| &name[pair[0]..pair[1]])
        .collect()
}
