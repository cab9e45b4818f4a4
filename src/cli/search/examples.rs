//! Parses the values of `--example`, such as `true false => false`.

use super::targets::normal_form;
use crate::cli::argument;
use crate::error::{Error, Result, printable};
use crate::search::{Example, Target};
use crate::syntax::lexer::{Lexeme, Lexer, Spelling};
use crate::{Notation, Term};

/// Makes one target of all the examples in `texts`.
pub fn target(texts: &[String], eta: bool) -> Result<Target> {
    let parse = |text: &String| {
        let origin = || format!("the example `{}`", printable(text));
        example(text, eta).map_err(|error| error.within(&origin()))
    };
    Ok(Target {
        text: texts.join("; "),
        blc: String::new(),
        examples: texts.iter().map(parse).collect::<Result<_>>()?,
    })
}

fn example(text: &str, eta: bool) -> Result<Example> {
    let (arguments, result) = split(text).ok_or_else(|| {
        Error::input("write the arguments, then `=>`, then the result, as in `2 3 => 5`")
    })?;
    let mut call = Term::variable(0);
    for argument in arguments {
        call = call.apply(argument::term(argument)?);
    }
    let mut result = argument::term(result)?;
    if let Some(name) = result.texts.iter().find(|name| !call.texts.contains(name)) {
        return Err(Error::input(format!(
            "no program can give the free variable `{}`, since no argument has it",
            printable(name)
        )));
    }
    for name in call.texts.to_vec() {
        (call, result) = (Term::bind(&name, &call), Term::bind(&name, &result));
    }
    Ok(Example {
        caller: Term::lambda(call).to_text(Notation::Blc)?,
        result: normal_form(&result, eta)?,
    })
}

/// Splits an example into its arguments and its result, or returns `None` if either side of `=>` is missing.
///
/// Outside brackets, white space or a comma ends an argument, so `🦢🐧 2` has two. A lambda or a `let` reaches
/// to the next comma or to `=>`.
fn split(text: &str) -> Option<(Vec<&str>, &str)> {
    let (mut lexer, mut arguments) = (Lexer::new(text, Spelling::default()), Vec::new());
    let (mut start, mut depth, mut reaches_on) = (None, 0_usize, false);
    loop {
        let previous_end = lexer.offset();
        let (at, lexeme) = lexer.next();
        let result = text[at..].strip_prefix("=>").map(str::trim);
        let is_separator = result.is_some() || depth == 0 && lexeme == Lexeme::Symbol(',');
        let follows_space = text[previous_end..at].contains(char::is_whitespace);
        if is_separator || follows_space && depth == 0 && !reaches_on {
            arguments.extend(start.take().map(|start| &text[start..previous_end]));
            reaches_on = false;
        }
        match lexeme {
            _ if let Some(result) = result => {
                return (!arguments.is_empty() && !result.is_empty())
                    .then_some((arguments, result));
            }
            _ if is_separator => continue,
            Lexeme::End => return None,
            Lexeme::Symbol('(' | '[' | '<') => depth += 1,
            Lexeme::Symbol(')' | ']' | '>') => depth = depth.saturating_sub(1),
            Lexeme::Lambda | Lexeme::Let => reaches_on |= depth == 0,
            _ => {}
        }
        start.get_or_insert(at);
    }
}
