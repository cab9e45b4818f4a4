//! The REPL's help texts, its table of birds, and its advice on mistaken input.

use crate::Language;
use crate::cli::output::with_flag;
use crate::error::{Error, Result};
use crate::message::Setting;
use crate::print::{Infix, Printer};
use crate::term::Family;

pub const COMMANDS: [(&str, &str); 17] = [
    (":help", "this text"),
    (":birds", "the table of the language's combinators"),
    (":defs", "the definitions so far"),
    (
        ":lang",
        "L: switch to birb, birb0, lambda, textbook, debruijn, debruijn1, ski, blc, lazybird or oiseau",
    ),
    (
        ":format",
        "F: print as birb, debruijn, tromp, lambda, blc, value, size, shared or default",
    ),
    (
        ":as",
        "READING: print as a number, integer, boolean, tuple, list or text; `list,number` also says how to read the items",
    ),
    (
        ":type",
        "TERM: what the checker knows of it, such as `List a -> Integer`",
    ),
    (":trace", "TERM: show its reduction step by step"),
    (
        ":strategy",
        "S: trace in the order normal, applicative, name, value or weak",
    ),
    (
        ":beta",
        "on or off: whether a trace shows each single β step",
    ),
    (":draw", "TERM: draw it as a lambda diagram"),
    (":size", "TERM: the size of its normal form, in bits"),
    (":time", "TERM: reduce it, and say what that took"),
    (":full", "TERM: print its normal form however long it is"),
    (
        ":load",
        "FILE: run a file, keep its definitions, and switch to its language",
    ),
    (":reload", "load the last file again"),
    (":quit", "leave; so does Ctrl-D"),
];

const INTRODUCTION: &str =
    "Type a term to reduce it, `name = term` to define it, or `a == b` to compare two.
`it` is the last result, and the TERM of a command that is given none.
In Birb a name counts as one bird. Lazy Bird writes a name as {name}, and Oiseau as [name].
:owl: and :kestrel: stand for 🦉 and 🐥, and Tab completes them. Ctrl-C stops a reduction.
";

pub fn text() -> String {
    let rows = COMMANDS
        .iter()
        .map(|(name, what)| format!("  {name:9} {what}\n"));
    rows.fold(INTRODUCTION.to_owned(), |text, row| text + &row)
}

pub fn birds(language: Language) -> Result<String> {
    let family = if language == Language::LazyBird {
        Family::LazyBird
    } else {
        language.family()
    };
    let rows = family.members().map(|bird| {
        let name = if family == Family::LazyBird {
            bird.name().to_owned()
        } else {
            bird.shortcode()
        };
        let (letter, usual) = bird.usual_name().unwrap_or_default();
        let definition = Infix::lambda(&[]).text(bird.definition().iter().copied())?;
        Ok(format!(
            "{}  {name:17} {letter:2} {usual:12} {definition}\n",
            bird.glyph()
        ))
    });
    rows.collect()
}

/// Fails with advice if `line` is a common mistake: a command without its colon, such as `quit`, or lambda
/// text while the REPL's language is Birb.
pub fn check_meant_for(line: &str, language: Language) -> Result<()> {
    let word = line.trim().trim_end_matches("()");
    let has_lambda = line
        .split(['\\', 'λ'])
        .skip(1)
        .any(|rest| rest.starts_with(char::is_alphabetic));
    let advice = match word {
        "help" | "?" => "commands start with a colon: type :help",
        "quit" | "exit" => "commands start with a colon: type :quit, or press Ctrl-D",
        _ if (has_lambda || word.starts_with("import "))
            && matches!(language, Language::Birb | Language::Birb0) =>
        {
            "this is lambda text, and the prompt reads birds; type :lang lambda first"
        }
        _ => return Ok(()),
    };
    Err(Error::usage(advice))
}

/// The words that end a message about `setting` in the REPL. They name the REPL's command for it, as in "
/// (:format)", or else the command-line flag.
pub fn with_command(setting: Setting) -> String {
    match setting {
        Setting::Language(names) => format!("type :lang {names}").trim_end().to_owned(),
        Setting::Format("size") => " (:size)".to_owned(),
        Setting::Format(_) => " (:format)".to_owned(),
        Setting::Readings => " (:as)".to_owned(),
        _ => with_flag(setting),
    }
}
